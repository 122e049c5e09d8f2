//! The largest connected common part, by spanning-edge replacement (GrafD Algorithms 1 and 2, §5.1).
//!
//! Each entry's spanning bundle is either mapped or given up for good, and each head is either mapped
//! or dropped, so every connected part is reached. The search counts the relationships *kept*, which
//! charges none twice. A branch ends when even all that lie ahead would not beat the best so far.

use std::borrow::Cow;
use std::ops::{Range, RangeInclusive};

use nearmatch_base::{ABSENT, Control, Graph, Stopped, Ticker, spread};

use super::sequence::{Entry, Reuse, Sequences};
use crate::twins::next_twins;
use crate::{Fit, Members, Query, Verdicts};

/// One thread's working memory and counters.
#[derive(Default)]
pub struct Verifier {
    pub reuse: Reuse,
    /// After a success: per node of the query, its image in the part that was found, or [`ABSENT`].
    pub witness: Vec<u32>,
    image: Vec<u32>,
    /// Per node of the graph: whether it is mapped, or waits for an earlier twin to be.
    used: Vec<bool>,
    twins: Vec<u32>,
}

/// A query, and the nodes of one graph to search it in.
pub struct Pair<'a, F> {
    pub sequences: &'a Sequences<'a>,
    pub fit: &'a F,
    pub graph: &'a Graph<'a>,
    pub nodes: Range<u32>,
}

impl Verifier {
    /// The most relationships that a connected part keeps, if that is at least the start of `sizes`.
    /// The end of `sizes` is a known upper bound, at which the search stops.
    pub fn largest<F: Fit>(
        &mut self,
        pair: &Pair<F>,
        sizes: RangeInclusive<u32>,
        ticker: &Ticker,
    ) -> Result<Option<u32>, Stopped> {
        self.reset(pair);
        let (least, most) = sizes.into_inner();
        if least <= most {
            self.twins = next_twins(&pair.sequences.shape, pair.fit, pair.graph, pair.nodes.clone(), ticker)?;
            self.twins
                .iter()
                .filter(|&&twin| twin != ABSENT)
                .for_each(|&twin| self.used[twin as usize] = true);
        }
        let mut search = PartSearch { state: self, pair, ticker, need: least.max(1), most };
        for root in &pair.sequences.roots {
            search.extend(&root.entries, 0)?;
        }
        let best = search.need - 1;
        Ok((best >= least).then_some(best))
    }

    /// Calls `found` with each embedding of a whole connected query, until it returns true or `steps_left`
    /// steps are spent. Returns whether `found` ended the search.
    pub fn any_embedding<F: Fit>(
        &mut self,
        pair: &Pair<F>,
        mut steps_left: usize,
        found: &mut impl FnMut(&[u32]) -> bool,
    ) -> bool {
        self.reset(pair);
        pair.sequences
            .roots
            .first()
            .is_some_and(|root| self.embed(pair, &root.entries, &mut steps_left, found))
    }

    fn reset<F>(&mut self, pair: &Pair<F>) {
        for nodes in [&mut self.image, &mut self.witness] {
            nodes.clear();
            nodes.resize(pair.sequences.shape.node_count(), ABSENT);
        }
        self.twins.clear();
        self.used.clear();
        self.used.resize(pair.nodes.len(), false);
    }

    fn embed<F: Fit>(
        &mut self,
        pair: &Pair<F>,
        entries: &[Entry],
        steps_left: &mut usize,
        found: &mut impl FnMut(&[u32]) -> bool,
    ) -> bool {
        let Some((entry, rest)) = entries.split_first() else { return found(&self.image) };
        let whole = entry.ahead - rest.first().map_or(0, |next| next.ahead);
        let mut options = self.options(pair, entry);
        while let Some((node, kept)) = self.place_next(pair, entry, &mut options) {
            *steps_left = steps_left.saturating_sub(1 + entry.backward.len());
            let ended = *steps_left > 0 && kept == whole && self.embed(pair, rest, steps_left, found);
            self.lift(pair, entry, node);
            if ended || *steps_left == 0 {
                return ended;
            }
        }
        false
    }

    /// Where an entry can go: the nodes of the graph for a head, and else the slots of its parent's image.
    #[inline]
    fn options<F>(&self, pair: &Pair<F>, entry: &Entry) -> Range<usize> {
        match self.image.get(entry.parent as usize) {
            Some(&from) => pair.graph.slots(from),
            None => pair.nodes.start as usize..pair.nodes.end as usize,
        }
    }

    /// Maps an entry to the next of its options that fits (`NextMatch`). Returns that node, and how many
    /// of the entry's relationships are kept.
    #[inline(always)]
    fn place_next<F: Fit>(
        &mut self,
        pair: &Pair<F>,
        entry: &Entry,
        options: &mut Range<usize>,
    ) -> Option<(u32, u32)> {
        let (shape, graph, first) = (&*pair.sequences.shape, pair.graph, pair.nodes.start);
        let is_free =
            |node: u32| pair.fit.node(entry.node, graph, node) && !self.used[(node - first) as usize];
        let (node, mut kept) = match shape.bundles.get(entry.spanning as usize) {
            None => (options.find(|&node| is_free(node as u32))? as u32, 0),
            Some(bundle) => loop {
                let slot = options.find(|&slot| is_free(graph.neighbours[slot]))?;
                let node = graph.neighbours[slot];
                while options.start < options.end && graph.neighbours[options.start] == node {
                    options.start += 1;
                }
                match shape.kept(bundle, entry.parent, pair.fit, graph, slot..options.start) {
                    0 => {}
                    kept => break (node, kept),
                }
            },
        };
        self.mark(node - first, true);
        self.image[entry.node as usize] = node;
        for &bundle in &entry.backward {
            let bundle = &shape.bundles[bundle as usize];
            let slots = graph.between(node, self.image[bundle.other_end(entry.node) as usize]);
            kept += shape.kept(bundle, entry.node, pair.fit, graph, slots);
        }
        Some((node, kept))
    }

    #[inline]
    fn lift<F>(&mut self, pair: &Pair<F>, entry: &Entry, node: u32) {
        self.mark(node - pair.nodes.start, false);
        self.image[entry.node as usize] = ABSENT;
    }

    #[inline]
    fn mark(&mut self, local: u32, mapped: bool) {
        self.used[local as usize] = mapped;
        if let Some(&twin) = self.twins.get(local as usize).filter(|&&twin| twin != ABSENT) {
            self.used[twin as usize] = !mapped;
        }
    }
}

struct PartSearch<'a, F> {
    state: &'a mut Verifier,
    pair: &'a Pair<'a, F>,
    ticker: &'a Ticker<'a>,
    /// The fewest relationships that would improve on the best part so far.
    need: u32,
    most: u32,
}

impl<F: Fit> PartSearch<'_, F> {
    #[inline]
    fn hopeless(&self, reachable: u32) -> bool {
        reachable.min(self.most) < self.need
    }

    /// Algorithm 1 and, where the first entry is a head, Algorithm 2.
    fn extend(&mut self, entries: &[Entry], kept: u32) -> Result<(), Stopped> {
        let (pair, entry) = (self.pair, &entries[0]);
        let mut options = self.state.options(pair, entry);
        let work = options.len() * (entry.ahead - entries.get(1).map_or(0, |next| next.ahead) + 1) as usize;
        self.ticker.tick(4 + work)?;
        while !self.hopeless(kept + entry.ahead) {
            let Some((node, gained)) = self.state.place_next(pair, entry, &mut options) else {
                return self.give_up(entries, kept);
            };
            if kept + gained >= self.need {
                self.need = kept + gained + 1;
                self.state.witness.clone_from(&self.state.image);
            }
            if entries.len() > 1 {
                self.extend(&entries[1..], kept + gained)?;
            }
            self.state.lift(pair, entry, node);
        }
        Ok(())
    }

    #[inline]
    fn give_up(&mut self, entries: &[Entry], kept: u32) -> Result<(), Stopped> {
        if self.hopeless(kept + entries[0].ahead - 1) {
            return Ok(());
        }
        let built = self.state.reuse.built;
        let others = self.pair.sequences.without_first(entries, &mut self.state.reuse);
        if self.state.reuse.built > built {
            self.ticker.tick(entries.len() * (16 + entries.len() / 8))?;
        }
        for other in others.iter() {
            if !self.hopeless(kept + other.entries[0].ahead) {
                self.extend(&other.entries, kept)?;
            }
        }
        Ok(())
    }
}

/// A member to verify, and the distances between which its own is sought.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub member: u32,
    pub least: u32,
    pub most: u32,
}

/// Decides each candidate: its distance if that is at most its `most`, and else no hit.
pub fn verify(
    query: &Query,
    members: &Members,
    candidates: &[Candidate],
    memoise: bool,
    verdicts: &Verdicts,
    control: &Control,
) -> Reuse {
    let sequences = Sequences::new(Cow::Borrowed(&query.shape), query.frequencies(members), memoise);
    let size = query.shape.size();
    let verifiers = spread(control, candidates.len(), Verifier::default, |verifier, task, ticker| {
        let Candidate { member, least, most } = candidates[task];
        let pair = Pair {
            sequences: &sequences,
            fit: query,
            graph: &members.graph,
            nodes: members.nodes(member as usize),
        };
        let most_kept = size.saturating_sub(least).min(query.most_kept(members, member as usize));
        let kept = verifier.largest(&pair, size.saturating_sub(most)..=most_kept, ticker)?;
        verdicts.decide(task, kept.map(|kept| size - kept));
        Ok(())
    });
    let sum = |count: fn(&Reuse) -> u64| verifiers.iter().map(|verifier| count(&verifier.reuse)).sum();
    Reuse {
        built: sequences.roots.len() as u64 + sum(|reuse| reuse.built),
        reused: sum(|reuse| reuse.reused),
    }
}

/// The images of the query's nodes and relationships in a part that lacks `distance` relationships.
pub fn part(
    query: &Query,
    members: &Members,
    member: usize,
    distance: u32,
    ticker: &Ticker,
) -> Result<[Vec<u32>; 2], Stopped> {
    let sequences = Sequences::new(Cow::Borrowed(&query.shape), query.frequencies(members), true);
    let pair =
        Pair { sequences: &sequences, fit: query, graph: &members.graph, nodes: members.nodes(member) };
    let (mut verifier, kept) = (Verifier::default(), query.shape.size().saturating_sub(distance));
    verifier.largest(&pair, kept..=kept, ticker)?;
    let assigned = query.shape.assign(&verifier.witness, query, &members.graph);
    Ok([verifier.witness, assigned])
}
