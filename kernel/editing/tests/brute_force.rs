//! The search on every instruction set against plain enumeration, on graphs that are large and symmetric
//! enough for automorphisms and restarts to come into play.

use nearmatch_base::Control;
use nearmatch_base::graph::OwnedGraph;
use nearmatch_editing::screen::Screen;
use nearmatch_editing::shape::{Part, Shape};
use nearmatch_editing::sketch::Elements;
use nearmatch_editing::verify::{Comparison, Instructions, Query, Verdict, Verifier};

const ALL: [Instructions; 3] = [Instructions::Portable, Instructions::Avx2, Instructions::Avx512];
const TYPES: usize = 2;

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> u32 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((self.0 >> 33) % bound as u64) as u32
    }
}

#[derive(Clone, Debug)]
struct Plain {
    labels: Vec<u32>,
    relationships: Vec<(u32, u32, u32)>,
}

impl Plain {
    /// Copies of one small part, apart or in a ring, and then a few stray relationships.
    fn symmetric(random: &mut Random, most: usize) -> Self {
        let (size, kinds) = (2 + random.below(3) as usize, 1 + random.below(TYPES) as usize);
        let nodes = most / size * size;
        let labels: Vec<_> = (0..size).map(|_| random.below(kinds)).collect();
        let reach = size * (1 + random.below(2) as usize);
        let part: Vec<_> =
            (0..size).map(|_| (random.below(size), random.below(reach), random.below(kinds))).collect();
        let copy =
            |first| part.iter().map(move |&(a, b, kind)| (first + a, (first + b) % nodes as u32, kind));
        let relationships = (0..nodes as u32).step_by(size).flat_map(copy).collect();
        let strays = random.below(3);
        Self { labels: labels.repeat(nodes / size), relationships }.with_strays(random, strays)
    }

    fn with_strays(mut self, random: &mut Random, count: u32) -> Self {
        let nodes = self.labels.len();
        self.relationships
            .extend((0..count).map(|_| (random.below(nodes), random.below(nodes), random.below(TYPES))));
        self
    }

    fn shape(&self, directed: bool) -> Shape {
        Shape::of(&Part::whole(OwnedGraph::new(&self.labels, &self.relationships, directed).view()), directed)
    }

    /// Per source and target, how many relationships there are of each type.
    fn counts(&self, size: usize, directed: bool) -> Vec<Vec<[u32; TYPES]>> {
        let mut counts = vec![vec![[0; TYPES]; size]; size];
        for &(a, b, kind) in &self.relationships {
            counts[a as usize][b as usize][kind as usize] += 1;
            counts[b as usize][a as usize][kind as usize] += u32::from(!directed && a != b);
        }
        counts
    }
}

fn enumerate(a: &Plain, b: &Plain, directed: bool) -> u32 {
    fn extend(
        images: &mut [usize],
        done: usize,
        cost: u32,
        best: &mut u32,
        step: &dyn Fn(&[usize], usize) -> u32,
    ) {
        if cost >= *best || done == images.len() {
            *best = cost.min(*best);
            return;
        }
        for next in done..images.len() {
            images.swap(done, next);
            extend(images, done + 1, cost + step(images, done), best, step);
            images.swap(done, next);
        }
    }
    let size = a.labels.len().max(b.labels.len());
    let (mine, theirs) = (a.counts(size, directed), b.counts(size, directed));
    let step = |images: &[usize], node: usize| {
        let between = |u: usize, v: usize| {
            let (x, y) = (mine[u][v], theirs[images[u]][images[v]]);
            (x[0] + x[1]).max(y[0] + y[1]) - x[0].min(y[0]) - x[1].min(y[1])
        };
        let earlier =
            (0..node).map(|other| between(node, other) + if directed { between(other, node) } else { 0 });
        u32::from(a.labels.get(node) != b.labels.get(images[node]))
            + between(node, node)
            + earlier.sum::<u32>()
    };
    let mut best = u32::MAX;
    extend(&mut (0..size).collect::<Vec<_>>(), 0, 0, &mut best, &step);
    best
}

fn assert_distance(a: &Plain, b: &Plain, directed: bool, distance: u32) {
    let control = Control::unlimited(1);
    for (instructions, (a, b)) in ALL.into_iter().zip([(a, b), (b, a), (a, b)]) {
        let (query, other) = (Query::new(a.shape(directed)), b.shape(directed));
        let mut verifier = Verifier::using(instructions);
        for budget in [u32::MAX, distance + 2, distance, distance.saturating_sub(1)] {
            let found = verifier.compare(&query, &other, Comparison::within(budget), &control.ticker());
            let expected = if distance <= budget { Verdict::Exactly(distance) } else { Verdict::Beyond };
            assert_eq!(found, Ok(expected), "{a:?} {b:?} {directed} {instructions:?} {budget}");
        }
    }
}

#[test]
fn symmetric_graphs_have_the_distance_that_enumeration_finds() {
    let mut random = Random(1);
    for round in 0..200 {
        let (a, b) = (Plain::symmetric(&mut random, 9), Plain::symmetric(&mut random, 9));
        assert_distance(&a, &b, round % 2 == 0, enumerate(&a, &b, round % 2 == 0));
    }
}

#[test]
fn added_relationships_cost_one_each_at_every_width_of_row() {
    let mut random = Random(2);
    for (round, nodes) in [20, 32, 36, 64, 68, 130].repeat(4).into_iter().chain([400]).enumerate() {
        let a = Plain::symmetric(&mut random, nodes).with_strays(&mut random, nodes as u32 / 2);
        let mut b = a.clone().with_strays(&mut random, 3);
        let last = b.labels.len() as u32 - 1;
        b.labels.reverse();
        b.relationships
            .iter_mut()
            .for_each(|(source, target, _)| (*source, *target) = (last - *source, last - *target));
        assert_distance(&a, &b, round % 2 == 0, 3);
    }
}

/// A few edits of any kind, and the nodes in another order.
fn edited(graph: &Plain, random: &mut Random, kinds: usize) -> Plain {
    let Plain { mut labels, mut relationships } = graph.clone();
    for _ in 0..random.below(6) {
        let (node, relationship) =
            (random.below(labels.len()), random.below(relationships.len().max(1)) as usize);
        match random.below(6) {
            0 => labels[node as usize] = random.below(kinds),
            1 => labels.push(random.below(kinds)),
            2 => relationships.push((node, random.below(labels.len()), random.below(kinds))),
            _ if relationships.is_empty() => {}
            3 => relationships[relationship].2 = random.below(kinds),
            4 => relationships[relationship].1 = node,
            _ => drop(relationships.swap_remove(relationship)),
        }
    }
    let last = labels.len() as u32 - 1;
    labels.reverse();
    Plain {
        labels,
        relationships: relationships.into_iter().map(|(a, b, kind)| (last - a, last - b, kind)).collect(),
    }
}

#[test]
fn a_screen_admits_every_graph_within_its_radius_and_under_half_just_beyond() {
    let (mut random, mut verifier, control) = (Random(3), Verifier::default(), Control::unlimited(1));
    let (mut elements, mut beyond, mut dismissed) = (Elements::default(), 0, 0);
    for round in 0..1500 {
        let (nodes, kinds) = (1 + random.below([6, 14, 45][round % 3]), [1, 2, 3, 5, 20][round % 5]);
        let labels = (0..nodes).map(|_| random.below(kinds)).collect();
        let tree = (1..nodes).map(|node| (node, random.below(node as usize), random.below(kinds))).collect();
        let strays = random.below(if round % 7 == 0 { 30 } else { 4 });
        let a = Plain { labels, relationships: tree }.with_strays(&mut random, strays);
        let [a, b] = [&a, &edited(&a, &mut random, kinds)].map(|graph| graph.shape(round % 2 == 0));
        let verdict = verifier.compare(&Query::new(a.clone()), &b, Comparison::within(10), &control.ticker());
        let Ok(Verdict::Exactly(distance)) = verdict else { panic!("five changes are at most ten edits") };
        for (query, member) in [(&a, &b), (&b, &a)] {
            let Some(screen) = Screen::new(query, distance + 2) else { continue };
            elements.read(member);
            let sketch = elements.sketch();
            assert!((distance..distance + 3).all(|radius| screen.admits(&sketch, radius)), "round {round}");
            beyond += usize::from(distance > 0);
            dismissed += usize::from(distance > 0 && !screen.admits(&sketch, distance - 1));
        }
    }
    assert!(2 * dismissed > beyond, "{dismissed} of {beyond}");
}
