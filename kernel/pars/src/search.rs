//! The stages of a search that run once per partition or per candidate (Pars Algorithm 2).

use nearmatch_base::{ABSENT, Control, Stopped, Ticker, spread};

use crate::astar::Query;
use crate::containment::{Matcher, Outcome};
use crate::multiset_diff::MultisetDiff;
use crate::partition::{MOST_NODES, NO_PART};
use crate::recycle::{Probed, Recycler};
use crate::sequence::{Owners, Sequencer};
use crate::verify::{Seed, Verifier};
use crate::{Graphs, SmallGraph};

/// In place of a depth: the query contains the partition.
pub const MATCHES: u32 = ABSENT;
/// In place of a distance.
pub const TOO_FAR: u32 = ABSENT - 1;
pub const UNDECIDED: u32 = ABSENT;

/// Runs `work` on each task. Returns the results in order, `None` where it was cut short, and the states.
pub fn gather<S: Send, T: Send>(
    control: &Control,
    tasks: usize,
    start: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, usize, &Ticker) -> Result<T, Stopped> + Sync,
) -> (Vec<Option<T>>, Vec<S>) {
    let threads = spread(
        control,
        tasks,
        || (start(), Vec::new()),
        |(state, done), task, ticker| {
            done.push((task, work(state, task, ticker)?));
            Ok(())
        },
    );
    let mut results: Vec<_> = (0..tasks).map(|_| None).collect();
    let mut states = Vec::new();
    for (state, done) in threads {
        done.into_iter().for_each(|(task, result)| results[task] = Some(result));
        states.push(state);
    }
    (results, states)
}

/// A collection's partitioning.
#[derive(Clone, Copy)]
pub struct Partitioned<'a> {
    pub graphs: Graphs<'a>,
    pub parts: usize,
    pub node_parts: &'a [u8],
    pub relationship_parts: &'a [u8],
    /// Per label code, how many nodes have it.
    pub frequency: &'a [u32],
}

/// A member's partitions as codes, and per node its position in its own.
pub type Encoded = (Vec<Vec<u32>>, Vec<u16>);

impl Partitioned<'_> {
    fn load(&self, member: usize, graph: &mut SmallGraph, owners: &mut Owners) {
        self.graphs.load(member, graph);
        self.node_parts[self.graphs.nodes(member)].clone_into(&mut owners.nodes);
        self.relationship_parts[self.graphs.relationships(member)].clone_into(&mut owners.relationships);
    }

    /// No codes for a member that is not partitioned, and `None` for one that is partitioned unsoundly.
    pub fn encode(
        &self,
        member: usize,
        sequencer: &mut Sequencer,
        ticker: &Ticker,
    ) -> Result<Option<Encoded>, Stopped> {
        let (mut graph, mut owners) = Default::default();
        self.load(member, &mut graph, &mut owners);
        let (mut codes, mut ranks) = (Vec::new(), vec![0; graph.node_count()]);
        if owners.nodes.iter().any(|&part| part != NO_PART) {
            let held = |(node, arc): (u32, &crate::small_graph::Arc)| {
                [node, arc.to]
                    .iter()
                    .any(|&end| owners.nodes[end as usize] == owners.relationships[arc.relationship as usize])
            };
            let known = owners.nodes.iter().all(|&part| (part as usize) < self.parts);
            if !known || graph.node_count() > MOST_NODES || !graph.relationships().all(held) {
                return Ok(None);
            }
            for part in 0..self.parts as u8 {
                codes.push(sequencer.encode(&graph, &owners, part, self.frequency).to_vec());
                (0..).zip(&sequencer.order).for_each(|(rank, &node)| ranks[node as usize] = rank);
                ticker.tick(64 + graph.node_count() + sequencer.order.len().pow(2))?;
            }
        }
        Ok(Some((codes, ranks)))
    }
}

/// The distinct partitions, and where each occurs.
#[derive(Clone, Copy)]
pub struct Inverted<'a> {
    pub partitioned: Partitioned<'a>,
    pub codes: &'a [u32],
    pub code_offsets: &'a [u32],
    /// Per member and part, its distinct partition, or [`ABSENT`] if the member is not partitioned.
    pub partitions: &'a [u32],
    /// Per node, its position in its partition's code: the vertex map of that occurrence.
    pub ranks: &'a [u16],
}

/// A member that is still in question.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub member: u32,
    /// How many of its disjoint pieces fail.
    pub failing: u32,
    /// Its largest partition that still matches, or [`ABSENT`].
    pub seed: u32,
}

impl Inverted<'_> {
    fn code(&self, partition: usize) -> &[u32] {
        &self.codes[self.code_offsets[partition] as usize..self.code_offsets[partition + 1] as usize]
    }

    fn of_member(&self, member: usize) -> &[u32] {
        let own = &self.partitions[member * self.partitioned.parts..][..self.partitioned.parts];
        if own[0] == ABSENT { &[] } else { own }
    }

    /// Per distinct partition, how deep a mapping into the query gets, or [`MATCHES`].
    pub fn probe(&self, query: &SmallGraph, control: &Control) -> Option<Vec<u32>> {
        const BATCH: usize = 256;
        let count = self.code_offsets.len() - 1;
        let (batches, _) =
            gather(control, count.div_ceil(BATCH), Matcher::default, |matcher, batch, ticker| {
                let depth = |partition| match matcher.test(self.code(partition), query, ticker)? {
                    Outcome::Failed(depth) => Ok(depth),
                    Outcome::Contained | Outcome::GaveUp => Ok(MATCHES),
                };
                (batch * BATCH..count.min((batch + 1) * BATCH)).map(depth).collect::<Result<Vec<_>, _>>()
            });
        batches.into_iter().collect::<Option<Vec<_>>>().map(|batches| batches.concat())
    }

    /// Per member, the edits that its labels and types alone call for.
    pub fn label_bounds(&self, query: &SmallGraph, members: &[u32], control: &Control) -> Option<Vec<u32>> {
        let query = Query::new(query);
        let start = <(SmallGraph, MultisetDiff, MultisetDiff)>::default;
        let (bounds, _) =
            gather(control, members.len(), start, |(graph, nodes, relationships), task, ticker| {
                self.partitioned.graphs.load(members[task] as usize, graph);
                query.enter(graph, nodes, relationships, 1);
                ticker.tick(8 * (graph.node_count() + graph.size))?;
                Ok((nodes.total + relationships.total) as u32)
            });
        bounds.into_iter().collect()
    }

    /// Counts each member's failing pieces, up to one more than `threshold`.
    pub fn candidates(
        &self,
        query: &SmallGraph,
        depths: &[u32],
        members: &[u32],
        (threshold, recycle): (u32, bool),
        control: &Control,
    ) -> Option<Vec<Candidate>> {
        let start = <(SmallGraph, Recycler)>::default;
        let (candidates, _) = gather(control, members.len(), start, |(graph, recycler), task, ticker| {
            let member = members[task] as usize;
            let own = self.of_member(member);
            let depths: Vec<_> =
                own.iter().map(|&p| Some(depths[p as usize]).filter(|&d| d != MATCHES)).collect();
            let mut fails: Vec<_> = depths.iter().map(Option::is_some).collect();
            let mut failing = depths.iter().flatten().count() as u32;
            if recycle && failing > 0 {
                self.partitioned.load(member, graph, &mut recycler.owners);
                let probed =
                    Probed { depths: &depths, ranks: &self.ranks[self.partitioned.graphs.nodes(member)] };
                let frequency = self.partitioned.frequency;
                failing =
                    recycler.failing(graph, query, &probed, frequency, threshold + 1, &mut fails, ticker)?;
            }
            let seed = (0..own.len())
                .filter(|&part| !fails[part])
                .max_by_key(|&part| self.code(own[part] as usize).len());
            Ok(Candidate { member: member as u32, failing, seed: seed.map_or(ABSENT, |part| part as u32) })
        });
        candidates.into_iter().collect()
    }

    /// Per candidate its distance, [`TOO_FAR`] or [`UNDECIDED`]; then how many were decided by extension,
    /// and how many states A* expanded.
    pub fn verify(
        &self,
        query: &SmallGraph,
        candidates: &[Candidate],
        threshold: u32,
        control: &Control,
    ) -> (Vec<u32>, [u64; 2]) {
        let query = Query::new(query);
        let start = <(SmallGraph, Verifier)>::default;
        let (distances, states) =
            gather(control, candidates.len(), start, |(graph, verifier), task, ticker| {
                let Candidate { member, failing, seed } = candidates[task];
                let nodes = self.partitioned.graphs.nodes(member as usize);
                self.partitioned.graphs.load(member as usize, graph);
                let (parts, ranks) = (&self.partitioned.node_parts[nodes.clone()], &self.ranks[nodes]);
                let mut order: Vec<_> =
                    graph.nodes().filter(|&node| u32::from(parts[node as usize]) == seed).collect();
                order.sort_unstable_by_key(|&node| ranks[node as usize]);
                let partition = self.of_member(member as usize).get(seed as usize);
                let seed =
                    partition.map(|&partition| Seed { code: self.code(partition as usize), order: &order });
                Ok(verifier.distance(graph, &query, seed, (failing, threshold), ticker)?.unwrap_or(TOO_FAR))
            });
        let sum = |count: fn(&Verifier) -> u64| states.iter().map(|state| count(&state.1)).sum();
        let counters = [sum(|verifier| verifier.extended), sum(|verifier| verifier.astar.expanded)];
        (distances.into_iter().map(|distance| distance.unwrap_or(UNDECIDED)).collect(), counters)
    }
}
