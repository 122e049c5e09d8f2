//! The connected common subgraph with the most relationships.
//!
//! The nodes of the first graph, which is the smaller, are put in an order, and a common subgraph is looked
//! for from the earliest node that it has. That node with each of its possible images is a *seed*. Each node
//! in the order lies in the middle of the largest part that the earlier ones leave, so the parts soon get too
//! small to matter. Of nodes that a symmetry swaps, only the earlier one seeds.
//!
//! All seeds get a little work at first, and more on each further pass, so that a large subgraph is found
//! early. Sizes are counted in arcs, two to a relationship.

mod arcs;
mod grow;
mod reach;

use std::collections::BinaryHeap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use nearmatch_base::{ABSENT, Control, Stopped, Ticker, spread};
use nearmatch_editing::shape::Shape;
use nearmatch_editing::symmetry::Automorphisms;
use nearmatch_editing::verify::MAX_NODES;

use self::arcs::{Arc, Side};
use self::grow::Grower;
use crate::alignment::align;
use crate::colours::Colours;
use crate::meter::Meter;
use crate::tree::lock;

/// From this size on, the first subgraph comes from so many alignments.
const ALIGNED: usize = 64;
const ATTEMPTS: u64 = 4;
/// The work that a seed gets on the first pass, and by what that grows.
const FIRST_EFFORT: u64 = 1 << 16;
const GROWTH: u64 = 16;
/// In a larger graph, finding the seeds that mirror others would take longer than searching from them.
const MIRRORED: usize = 512;

#[derive(Default)]
pub struct CommonSubgraph {
    /// Its nodes in the first graph, each with its image.
    pub pairs: Vec<[u32; 2]>,
    /// No common subgraph has more relationships.
    pub upper: usize,
    /// Whether the graphs are too large to search for a larger one.
    pub too_large: bool,
}

/// `memory` is in bytes. If it is stopped, it gives the largest that it has found.
pub fn largest(a: &Shape, b: &Shape, memory: usize, control: &Control) -> CommonSubgraph {
    if a.len() > b.len() {
        let mut found = largest(b, a, memory, control);
        found.pairs.iter_mut().for_each(|pair| pair.reverse());
        return found;
    }
    let mut found = CommonSubgraph { upper: a.relationships.min(b.relationships), ..Default::default() };
    let mut labels: Vec<_> = b.labels.iter().copied().zip(0..).collect();
    labels.sort_unstable();
    found.pairs.extend(
        (0..).zip(&a.labels).find_map(|(node, &label)| Some([node, with_label(&labels, label).first()?.1])),
    );
    if let Ok((sides, classes)) = Side::of_both([a, b], &control.ticker()) {
        let best = Mutex::new(std::mem::take(&mut found.pairs));
        let search = Search { sides, classes, labels, kept: AtomicU32::new(0), best };
        let _ = search.run(&mut found, memory, control);
        found.pairs = std::mem::take(&mut lock(&search.best));
    }
    found
}

fn with_label(labels: &[(u32, u32)], label: u32) -> &[(u32, u32)] {
    &labels[labels.partition_point(|it| it.0 < label)..labels.partition_point(|it| it.0 <= label)]
}

struct Search<'a> {
    sides: [Side<'a>; 2],
    classes: usize,
    /// The second graph's nodes after their labels, in ascending order.
    labels: Vec<(u32, u32)>,
    /// The arcs that the best mapping so far keeps, and its pairs.
    kept: AtomicU32,
    best: Mutex<Vec<[u32; 2]>>,
}

#[derive(Clone, Copy)]
struct Seed {
    /// Its node's place in the order.
    rank: u32,
    image: u32,
    /// No mapping from it keeps more arcs.
    bound: u32,
}

impl Search<'_> {
    /// The fewest arcs that a better mapping keeps.
    fn need(&self) -> u32 {
        self.kept.load(Relaxed) + 2
    }

    fn offer(&self, kept: u32, pairs: &[[u32; 2]]) {
        if kept >= self.need() {
            let mut best = lock(&self.best);
            if self.kept.fetch_max(kept, Relaxed) < kept {
                pairs.clone_into(&mut best);
            }
        }
    }

    fn run(&self, found: &mut CommonSubgraph, memory: usize, control: &Control) -> Result<(), Stopped> {
        let ([a, b], ticker) = (self.sides.each_ref().map(|side| side.shape), control.ticker());
        let mut parts = Parts::new(self);
        found.upper = parts.most() as usize / 2;
        if a.len() >= ALIGNED {
            let meter = Meter::unlimited(&ticker);
            let colours = Colours::of_both(a, b, false, &meter)?;
            for attempt in (0..ATTEMPTS).take_while(|_| parts.most() >= self.need()) {
                self.offer_parts(&align(&colours, &[], attempt, &meter)?);
            }
        }
        let bytes = a.len() * b.len() * reach::PAIR_BYTES;
        if parts.most() >= self.need() && (a.len() > MAX_NODES || bytes * control.threads > memory) {
            found.too_large = true;
            return Ok(());
        }
        let (order, mut seeds) = self.seeds(&mut parts, &ticker)?;
        let mut effort = FIRST_EFFORT;
        while !seeds.is_empty() && control.halted().is_none() {
            let start = || (Grower::new(self), Vec::new());
            let threads = spread(control, seeds.len(), start, |(grower, done), place, ticker| {
                let (Seed { rank, image, bound }, meter) = (seeds[place], Meter::new(ticker, effort, None));
                let (node, earlier) = (order[rank as usize], &order[..rank as usize]);
                if bound < self.need() || grower.run([node, image], earlier, &meter).is_ok() {
                    done.push(place);
                }
                control.halted().map_or(Ok(()), |_| Err(Stopped))
            });
            threads.iter().flat_map(|(_, done)| done).for_each(|&place| seeds[place].bound = 0);
            seeds.retain(|seed| seed.bound >= self.need());
            effort = effort.saturating_mul(GROWTH);
        }
        found.upper =
            seeds.iter().map(|seed| seed.bound).fold(self.kept.load(Relaxed), u32::max) as usize / 2;
        Ok(())
    }

    /// Offers each connected part of what a mapping keeps.
    fn offer_parts(&self, images: &[u32]) {
        let [a, b] = &self.sides;
        let is_kept = |node: u32, Arc { class, to }: Arc| {
            let (image, to) = (images[node as usize], images[to as usize]);
            image != ABSENT && b.around(image).binary_search(&Arc { class, to }).is_ok()
        };
        let mut seen = vec![false; images.len()];
        for start in 0..images.len() as u32 {
            if !seen[start as usize] {
                let part = a.reach(start, &mut seen, is_kept);
                let kept = part
                    .iter()
                    .map(|&(node, _)| a.around(node).iter().filter(|&&arc| is_kept(node, arc)).count());
                let pairs: Vec<_> = part.iter().map(|&(node, _)| [node, images[node as usize]]).collect();
                self.offer(kept.sum::<usize>() as u32, &pairs);
            }
        }
    }

    /// The order of the first graph's nodes, as far as it can matter, and the seeds.
    fn seeds(&self, parts: &mut Parts, ticker: &Ticker) -> Result<(Vec<u32>, Vec<Seed>), Stopped> {
        let [a, b] = self.sides.each_ref().map(|side| side.shape);
        let [mut mine, mut theirs] = <[Automorphisms; 2]>::default();
        let (mut order, mut seeds, mut is_first) = (Vec::new(), Vec::new(), vec![None; b.len()]);
        while parts.most() >= self.need() {
            let (bound, node) = (parts.most(), parts.split(ticker)?);
            if !mirrors_any(&mut mine, a, node, order.iter().copied(), ticker)? {
                let images = with_label(&self.labels, a.labels[node as usize]);
                for (place, &(_, image)) in images.iter().enumerate() {
                    if is_first[image as usize].is_none() {
                        let earlier = images[..place].iter().map(|it| it.1);
                        is_first[image as usize] =
                            Some(!mirrors_any(&mut theirs, b, image, earlier, ticker)?);
                    }
                    if is_first[image as usize] == Some(true) {
                        seeds.push(Seed { rank: order.len() as u32, image, bound });
                    }
                }
            }
            order.push(node);
        }
        Ok((order, seeds))
    }
}

fn mirrors_any(
    symmetries: &mut Automorphisms,
    shape: &Shape,
    node: u32,
    others: impl Iterator<Item = u32>,
    ticker: &Ticker,
) -> Result<bool, Stopped> {
    for other in others.take_while(|_| shape.len() <= MIRRORED) {
        if symmetries.swap(shape, node as usize, other as usize, |_| false, ticker)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The connected parts of the first graph, as nodes are taken out of it.
struct Parts<'a> {
    side: &'a Side<'a>,
    /// Per class, the arcs of the second graph.
    supply: Vec<u32>,
    taken: Vec<bool>,
    /// Per part, the most arcs that a mapping of it keeps, and the node in its middle.
    queue: BinaryHeap<(u32, u32)>,
}

impl<'a> Parts<'a> {
    fn new(search: &'a Search) -> Self {
        let ([side, other], mut supply) = (&search.sides, vec![0; search.classes]);
        other.arcs.iter().for_each(|arc| supply[arc.class as usize] += 1);
        let mut parts = Self { side, supply, taken: vec![false; side.shape.len()], queue: BinaryHeap::new() };
        parts.add(0..side.shape.len() as u32);
        parts
    }

    fn most(&self) -> u32 {
        self.queue.peek().map_or(0, |part| part.0)
    }

    /// Takes out the node in the middle of the part that can keep most.
    fn split(&mut self, ticker: &Ticker) -> Result<u32, Stopped> {
        let (_, node) = self.queue.pop().expect("some part can keep arcs");
        self.taken[node as usize] = true;
        self.add(self.side.around(node).iter().map(|arc| arc.to));
        ticker.tick(4 * (self.taken.len() + self.side.arcs.len())).map(|()| node)
    }

    /// Adds the parts that have these nodes.
    fn add(&mut self, nodes: impl Iterator<Item = u32>) {
        let mut seen = self.taken.clone();
        for start in nodes {
            if seen[start as usize] {
                continue;
            }
            let part = self.side.reach(start, &mut seen, |_, _| true);
            let arcs = part.iter().flat_map(|&(node, _)| self.side.around(node));
            let mut classes: Vec<_> =
                arcs.filter(|arc| !self.taken[arc.to as usize]).map(|arc| arc.class).collect();
            classes.sort_unstable();
            let runs = classes.chunk_by(|a, b| a == b);
            let most = runs.map(|run| self.supply[run[0] as usize].min(run.len() as u32)).sum();
            // The middle is the last node that has over half of the part below it in the tree of the walk.
            let (mut below, mut middle) = (vec![1; part.len()], part.len() - 1);
            while 2 * below[middle] <= part.len() {
                below[part[middle].1] += below[middle];
                middle -= 1;
            }
            self.queue.push((most, part[middle].0));
        }
    }
}
