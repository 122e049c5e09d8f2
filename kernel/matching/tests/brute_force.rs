//! Counts against the definition, on small seeded cases, with each form of sets.

use nearmatch_base::Control;
use nearmatch_base::graph::OwnedGraph;
use nearmatch_matching::count::{BigUint, Form, count};
use nearmatch_matching::{GraphIndex, NodeFit, Query, RelationshipFit, Search, Set, Stats, Symmetry};

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }
}

/// A graph and a connected pattern. Either may have parallel relationships, but the pattern no equal ones.
struct Case {
    directed: bool,
    labels: Vec<u32>,
    relationships: Vec<(u32, u32, u32)>,
    wanted_labels: Vec<u32>,
    wanted: Vec<RelationshipFit<'static>>,
}

impl Case {
    fn new(random: &mut Random) -> Self {
        let (nodes, size, kinds) = (5 + random.below(3), 2 + random.below(4), 1 + random.below(2));
        let directed = random.below(2) == 0;
        let relationships = (0..4 + random.below(20))
            .map(|_| (random.below(nodes) as u32, random.below(nodes) as u32, 0))
            .collect();
        let mut ends: Vec<_> = (1..size).map(|u| (random.below(u), u)).collect();
        for _ in 0..random.below(6) {
            let (a, b) = (random.below(size), random.below(size));
            if !ends.contains(&(a, b)) && (directed || !ends.contains(&(b, a))) {
                ends.push((a, b));
            }
        }
        let fit = |(source, target)| RelationshipFit {
            source,
            target,
            directed,
            required: random.below(8) == 0,
            ..Default::default()
        };
        let wanted = ends.into_iter().map(fit).collect();
        let [labels, wanted_labels] =
            [nodes, size].map(|count| (0..count).map(|_| random.below(kinds) as u32).collect());
        Self { directed, labels, relationships, wanted_labels, wanted }
    }

    fn keeps(&self, fit: &RelationshipFit, mapping: &[Option<u32>]) -> bool {
        let (Some(a), Some(b)) = (mapping[fit.source], mapping[fit.target]) else { return false };
        self.relationships.contains(&(a, b, 0)) || (!self.directed && self.relationships.contains(&(b, a, 0)))
    }

    fn free_images(&self, u: usize, mapping: &[Option<u32>]) -> Vec<u32> {
        let is_free =
            |&v: &u32| self.labels[v as usize] == self.wanted_labels[u] && !mapping.contains(&Some(v));
        (0..self.labels.len() as u32).filter(is_free).collect()
    }

    fn distance(&self, mapping: &[Option<u32>]) -> Option<usize> {
        let (kept, missing): (Vec<_>, Vec<_>) = self.wanted.iter().partition(|fit| self.keeps(fit, mapping));
        let mut around = vec![Set::EMPTY; mapping.len()];
        for fit in kept {
            around[fit.source] |= Set::of(fit.target);
            around[fit.target] |= Set::of(fit.source);
        }
        let mapped: Set = (0..mapping.len()).filter(|&u| mapping[u].is_some()).collect();
        let can_grow = |u: usize| {
            self.free_images(u, mapping).into_iter().any(|v| {
                let mut grown = mapping.to_vec();
                grown[u] = Some(v);
                missing.iter().any(|fit| fit.source != fit.target && self.keeps(fit, &grown))
            })
        };
        let is_match = !mapped.is_empty()
            && mapped.reach(Set::of(mapped.first()), &around) == mapped
            && !missing.iter().any(|fit| fit.required)
            && !(Set::below(mapping.len()) - mapped).into_iter().any(can_grow);
        is_match.then_some(missing.len())
    }

    fn add_matches(&self, mapping: &mut Vec<Option<u32>>, missing_nodes: bool, counts: &mut [BigUint]) {
        if mapping.len() == self.wanted_labels.len() {
            return self
                .distance(mapping)
                .and_then(|distance| counts.get_mut(distance))
                .into_iter()
                .for_each(|count| *count += 1u8);
        }
        for image in self
            .free_images(mapping.len(), mapping)
            .into_iter()
            .map(Some)
            .chain(missing_nodes.then_some(None))
        {
            mapping.push(image);
            self.add_matches(mapping, missing_nodes, counts);
            mapping.pop();
        }
    }
}

/// Returns whether the case has a match.
fn check(seed: u64) -> bool {
    let random = &mut Random(seed);
    let (case, budget, missing_nodes) = (Case::new(random), random.below(5), random.below(3) == 0);
    let mut expected = vec![BigUint::ZERO; budget + 1];
    case.add_matches(&mut Vec::new(), missing_nodes, &mut expected);

    let (graph, symmetry) =
        (OwnedGraph::new(&case.labels, &case.relationships, case.directed), Symmetry::default());
    let nodes =
        case.wanted_labels.chunks(1).map(|label| NodeFit { labels: Some(label), ..Default::default() });
    let query = &Query::new(graph.view(), nodes.collect(), case.wanted.clone(), false, &symmetry);
    let control = &Control::unlimited(1);
    let index = &GraphIndex::new(&query.graph, &control.ticker()).unwrap();
    let search = Search {
        query,
        index,
        control,
        budget,
        surplus: 0,
        nearest: 0,
        missing_nodes,
        space_bytes: 1 << 30,
        share: None,
    };
    for form in [Form::Fastest, Form::Sparse, Form::Patched, Form::Dense, Form::Narrow] {
        assert_eq!(
            count(&search, form, &mut Stats::default()).as_ref(),
            Ok(&expected),
            "seed {seed}, {form:?}"
        );
    }
    expected.iter().any(|count| *count != BigUint::ZERO)
}

#[test]
fn counts_equal_the_brute_force() {
    // Without optimisation, the search's inlined frames are large.
    let run = std::thread::Builder::new()
        .stack_size(64 << 20)
        .spawn(|| (0..400).filter(|&seed| check(seed)).count());
    assert!(run.unwrap().join().unwrap() > 200);
}
