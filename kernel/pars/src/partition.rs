//! Cost-aware partitioning (Pars §6): grow the partitions at random, then move nodes between them for
//! as long as that lowers the number of the workload's graphs that contain each.
//!
//! Any partitioning gives the same answers, so the limits here bear on speed alone.

use std::cell::Cell;

use nearmatch_base::{Stopped, Ticker};

use crate::SmallGraph;
use crate::sequence::{Owners, Sequencer, mix};
use crate::workload::{Supports, Workload, count};

/// The owner of every element of a graph that is not partitioned.
pub const NO_PART: u8 = u8::MAX;
/// The containment test recurses once per node, and a sequence takes quadratic time.
pub const MOST_NODES: usize = 2048;
/// Refining one graph stops after about this much work on sequences.
const REFINEMENT_WORK: usize = 1 << 20;

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        (((mix(self.0) >> 32) * bound as u64) >> 32) as usize
    }
}

/// One thread's working memory, with the supports that it has computed.
#[derive(Default)]
pub struct Partitioner {
    sequencer: Sequencer,
    supports: Supports,
}

/// What is the same for every graph.
pub struct Goal<'a> {
    pub parts: u8,
    pub workload: &'a Workload,
    /// Per label code, how many nodes have it.
    pub frequency: &'a [u32],
}

impl Partitioner {
    /// A graph with too few nodes for the partitions, or too many, gets [`NO_PART`] throughout.
    pub fn partition(
        &mut self,
        graph: &SmallGraph,
        goal: &Goal,
        seed: u64,
        ticker: &Ticker,
    ) -> Result<Owners, Stopped> {
        let mut owners =
            Owners { nodes: vec![NO_PART; graph.node_count()], relationships: vec![NO_PART; graph.size] };
        if (goal.parts as usize..=MOST_NODES).contains(&graph.node_count()) {
            let mut random = Random(mix(seed));
            grow(graph, goal.parts, &mut owners, &mut random);
            if !goal.workload.is_empty() {
                self.refine(graph, goal, &mut owners, &mut random, ticker)?;
            }
        }
        ticker.tick(16 * (graph.node_count() + graph.size))?;
        Ok(owners)
    }

    /// Algorithm 9. A move is priced once, and again only after one of its two partitions has changed.
    /// The partition that grows can only lose support and the other only gain it, so each is tested
    /// on just the graphs that could change, and the second only while the move can still pay.
    fn refine(
        &mut self,
        graph: &SmallGraph,
        goal: &Goal,
        owners: &mut Owners,
        random: &mut Random,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let work = Cell::new(0);
        let mut support = |owners: &Owners, part: u8, within: &[u64], enough: u32| {
            let code = self.sequencer.encode(graph, owners, part, goal.frequency);
            let spent = graph.node_count() + 4 * code.len() + (code.len() / 5).pow(2);
            work.set(work.get() + spent);
            ticker.tick(spent)?;
            self.supports.of(code, goal.workload, within, enough, ticker)
        };
        let everything = goal.workload.everything();
        let supports = (0..goal.parts).map(|part| support(owners, part, &everything, u32::MAX));
        let mut supports = supports.collect::<Result<Vec<_>, _>>()?;
        let mut moves: Vec<(Move, u32)> = Vec::new();
        let mut trial = owners.clone();
        while work.get() < REFINEMENT_WORK {
            for (node, arc) in
                graph.nodes().flat_map(|node| graph.arcs(node).iter().map(move |arc| (node, arc)))
            {
                let (from, to) = (owners.nodes[node as usize], owners.nodes[arc.to as usize]);
                if from == to
                    || count(&supports[to as usize]) == 0
                    || work.get() >= REFINEMENT_WORK
                    || moves.iter().any(|(known, _)| (known.node, known.to) == (node, to))
                    || owners.nodes.iter().filter(|&&owner| owner == from).count() == 1
                {
                    continue;
                }
                let step = Move { node, from, to, seed: random.below(1 << 32) as u64 };
                trial.nodes.clone_from(&owners.nodes);
                trial.relationships.clone_from(&owners.relationships);
                step.apply(graph, &mut trial);
                let before = &supports[to as usize];
                let mut gain = count(before) - count(&support(&trial, to, before, u32::MAX)?);
                if gain > 0 {
                    let others: Vec<_> = supports[from as usize].iter().map(|word| !word).collect();
                    gain = gain.saturating_sub(count(&support(&trial, from, &others, gain)?));
                }
                moves.push((step, gain));
            }
            let Some(&(best, _)) = moves.iter().filter(|step| step.1 > 0).max_by_key(|step| step.1) else {
                break;
            };
            best.apply(graph, owners);
            supports[best.to as usize] = support(owners, best.to, &supports[best.to as usize], u32::MAX)?;
            supports[best.from as usize] = support(owners, best.from, &everything, u32::MAX)?;
            moves.retain(|(step, _)| {
                ![step.from, step.to].iter().any(|part| [best.from, best.to].contains(part))
            });
        }
        Ok(())
    }
}

/// A node's move to a neighbouring partition.
#[derive(Clone, Copy)]
struct Move {
    node: u32,
    from: u8,
    to: u8,
    seed: u64,
}

impl Move {
    /// Changes only the two partitions, and leaves each relationship with one that holds an end of it.
    fn apply(self, graph: &SmallGraph, owners: &mut Owners) {
        let mut random = Random(self.seed);
        owners.nodes[self.node as usize] = self.to;
        for arc in graph.arcs(self.node) {
            let (other, owner) =
                (owners.nodes[arc.to as usize], &mut owners.relationships[arc.relationship as usize]);
            if *owner == self.from && (other != self.from || random.below(2) == 0) {
                *owner = self.to;
            }
        }
    }
}

/// Algorithm 8: the partitions take turns to add a neighbour. A component that none has reached goes to
/// the smallest.
fn grow(graph: &SmallGraph, parts: u8, owners: &mut Owners, random: &mut Random) {
    let mut unseeded: Vec<_> = graph.nodes().collect();
    let mut frontiers = vec![Vec::new(); parts as usize];
    let mut sizes = vec![0; parts as usize];
    let take = |choices: &mut Vec<u32>, owners: &Owners, random: &mut Random| {
        std::iter::from_fn(|| (!choices.is_empty()).then(|| choices.swap_remove(random.below(choices.len()))))
            .find(|&node| owners.nodes[node as usize] == NO_PART)
    };
    let mut left = graph.node_count();
    while left > 0 {
        let stuck = frontiers.iter().all(Vec::is_empty);
        let smallest = sizes.iter().copied().min().unwrap_or(0);
        for (part, (frontier, size)) in (0..).zip(frontiers.iter_mut().zip(&mut sizes)) {
            let seeding = stuck && *size == smallest;
            if let Some(node) = take(if seeding { &mut unseeded } else { &mut *frontier }, owners, random) {
                (owners.nodes[node as usize], *size, left) = (part, *size + 1, left - 1);
                frontier.extend(graph.arcs(node).iter().map(|arc| arc.to));
            }
        }
    }
    for (node, arc) in graph.relationships() {
        owners.relationships[arc.relationship as usize] =
            owners.nodes[[node, arc.to][random.below(2)] as usize];
    }
}
