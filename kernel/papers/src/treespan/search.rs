//! SimSearch (§3.4), and its rounds for missing nodes (§5).
//!
//! A tree's excluded edges are paid for once, in its cost, and a mapping that keeps anything of one is
//! left to the tree that has that edge. The other backward edges are paid for as their ends are mapped.

use std::sync::atomic::Ordering;

use nearmatch_base::{ABSENT, Control, Halt, Stopped, Ticker, spread};
use nearmatch_matching::{Query, Set};

use super::trees::{Entry, Excluded, Grower, Plan};
use crate::candidates::Candidates;
use crate::mapping_rules::MappingRules;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// EnumerateOnDemand: grow a tree when a partial mapping first needs it.
    OnDemand,
    /// EnumerateAll: grow every tree first.
    All,
    /// Match each tree by itself, without sharing prefixes.
    Separate,
}

/// Takes mappings, row by row, and their distances. Returns whether more are wanted.
pub type Emit<'a> = &'a (dyn Fn(Vec<u32>, Vec<u8>) -> bool + Sync);

pub struct Listing<'a> {
    pub emit: Emit<'a>,
    /// How many rows make a batch.
    pub batch: usize,
    /// Nearer matches are only counted.
    pub least: usize,
}

#[derive(Debug, Default)]
pub struct Outcome {
    /// By distance. These are all the matches only if the search was not halted.
    pub counts: Vec<u64>,
    pub trees: usize,
    pub partial_mappings: u64,
    /// Whether it ended because the trees took more than `max_bytes`.
    pub too_many_trees: bool,
}

pub fn search(
    query: &Query,
    candidates: &[Candidates],
    plan: &Plan,
    strategy: Strategy,
    listing: Option<&Listing>,
    control: &Control,
) -> Outcome {
    let (grower, rules) = (Grower::new(query, plan), MappingRules::new(query));
    let shared = Shared { query, candidates, theta: plan.theta, grower, rules, strategy, listing, control };
    let mut outcome = Outcome { counts: vec![0; plan.theta + 1], ..Outcome::default() };

    // Each round has the next node as its head, and the earlier heads missing.
    let (order, _) = shared.grower.prim(Set::of(plan.head), &Excluded::at(query, Set::EMPTY));
    let mut missing = Set::EMPTY;
    for head in [plan.head].into_iter().chain(order.iter().map(|entry| entry.node as usize)) {
        missing = missing.with(head);
        let stopped = shared.round(head, missing.without(head), &mut outcome).is_err();
        if stopped || missing.meets(plan.required) {
            break;
        }
    }
    outcome.trees = shared.grower.trees.load(Ordering::Relaxed);
    outcome.too_many_trees = shared.grower.is_full();
    outcome
}

struct Shared<'a> {
    query: &'a Query<'a>,
    candidates: &'a [Candidates],
    theta: usize,
    grower: Grower<'a>,
    rules: MappingRules<'a>,
    strategy: Strategy,
    listing: Option<&'a Listing<'a>>,
    control: &'a Control<'a>,
}

impl Shared<'_> {
    fn round(&self, head: usize, missing: Set, outcome: &mut Outcome) -> Result<(), Stopped> {
        let mut excluded = Excluded::at(self.query, missing);
        let Some(first) = self.grower.grow(Set::of(head), &excluded) else { return Ok(()) };
        if self.strategy != Strategy::OnDemand {
            let mut visit = |sequence: &[Entry], cost, excluded: &Excluded| {
                self.check_room().and(self.control.poll())?;
                if self.strategy == Strategy::Separate {
                    self.match_from(head, &sequence[1..], cost, excluded, outcome)?;
                }
                Ok(())
            };
            self.grower.enumerate(&first, &mut vec![Entry::new(head, head)], &mut excluded, &mut visit)?;
        }
        if self.strategy != Strategy::Separate {
            self.match_from(head, &first.entries, first.cost, &excluded, outcome)?;
        }
        Ok(())
    }

    fn match_from(
        &self,
        head: usize,
        entries: &[Entry],
        cost: usize,
        excluded: &Excluded,
        outcome: &mut Outcome,
    ) -> Result<(), Stopped> {
        let starts = &self.candidates[head].nodes;
        let start = || Worker::new(self, excluded.clone());
        let workers = spread(self.control, starts.len(), start, |worker, task, ticker| {
            worker.place((head, starts[task]), Set::EMPTY, entries, Missing { tree: cost, paid: 0 }, ticker)
        });
        for mut worker in workers {
            outcome.counts.iter_mut().zip(&worker.counts).for_each(|(total, count)| *total += count);
            outcome.partial_mappings += worker.partial_mappings;
            if matches!(self.control.halted(), None | Some(Halt::Timeout)) {
                let _ = worker.flush();
            }
        }
        self.control.halted().map_or(Ok(()), |_| Err(Stopped))
    }

    fn check_room(&self) -> Result<(), Stopped> {
        if self.grower.is_full() { Err(self.control.halt(Halt::Cancelled)) } else { Ok(()) }
    }
}

/// The paper's γ, in its two parts.
#[derive(Clone, Copy)]
struct Missing {
    tree: usize,
    paid: usize,
}

struct Worker<'a> {
    shared: &'a Shared<'a>,
    mapping: Vec<u32>,
    mapped: Set,
    excluded: Excluded,
    counts: Vec<u64>,
    partial_mappings: u64,
    rows: Vec<u32>,
    distances: Vec<u8>,
}

impl<'a> Worker<'a> {
    fn new(shared: &'a Shared<'a>, excluded: Excluded) -> Self {
        Self {
            shared,
            mapping: vec![ABSENT; shared.query.nodes.len()],
            mapped: Set::EMPTY,
            excluded,
            counts: vec![0; shared.theta + 1],
            partial_mappings: 0,
            rows: Vec::new(),
            distances: Vec::new(),
        }
    }

    /// Maps the first of `entries`: down along its edge, and then sideways to the tree without it.
    fn descend(&mut self, entries: &[Entry], missing: Missing, ticker: &Ticker) -> Result<(), Stopped> {
        let Some((entry, rest)) = entries.split_first() else {
            return self.report(missing.tree + missing.paid, ticker);
        };
        let Shared { query, candidates, theta, grower, strategy, .. } = self.shared;
        let (parent, u) = entry.ends();
        let bundle = &query.bundles[query.bundle_between(parent, u).expect("a tree edge is a bundle")];
        let backward = (query.around[u] & self.mapped).without(parent);
        ticker.tick(8 + query.graph.slots(self.mapping[parent]).len())?;
        for (v, slots) in query.graph.runs(self.mapping[parent]).filter(|&(v, _)| candidates[u].has(v)) {
            let assigned = query.count_assignable(bundle, parent, slots);
            if assigned > 0 {
                let paid = missing.paid + bundle.size - assigned;
                self.place((u, v), backward, rest, Missing { paid, ..missing }, ticker)?;
            }
        }

        if *strategy != Strategy::Separate && missing.tree + missing.paid + bundle.size <= *theta {
            self.excluded.toggle(entry.ends());
            ticker.tick(grower.work() / 16)?;
            let next = grower.alternative(entry, self.mapped, &self.excluded);
            self.shared.check_room()?;
            if let Some(next) = next.filter(|next| next.cost + missing.paid <= *theta) {
                self.descend(&next.entries, Missing { tree: next.cost, ..missing }, ticker)?;
            }
            self.excluded.toggle(entry.ends());
        }
        Ok(())
    }

    /// Maps `u` to `v` and goes on, if its self-loops and its edges to `backward` allow it.
    #[inline]
    fn place(
        &mut self,
        (u, v): (usize, u32),
        backward: Set,
        rest: &[Entry],
        mut missing: Missing,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let Shared { query, theta, rules, .. } = self.shared;
        ticker.tick(4 + if query.induced { 8 * self.mapping.len() } else { 0 })?;
        for w in backward.with(u) {
            let Some(bundle) = query.bundle_between(u, w).map(|b| &query.bundles[b]) else { continue };
            ticker.tick(8 * bundle.size)?;
            let assigned = query.count_assignable(
                bundle,
                u,
                query.graph.between(v, if w == u { v } else { self.mapping[w] }),
            );
            let excluded = self.excluded.0[u].has(w);
            missing.paid += if excluded { 0 } else { bundle.size - assigned };
            if (excluded && assigned > 0) || missing.tree + missing.paid > *theta {
                return Ok(());
            }
        }
        if missing.tree + missing.paid <= *theta && rules.admits(&self.mapping, u, v) {
            self.partial_mappings += 1;
            (self.mapping[u], self.mapped) = (v, self.mapped.with(u));
            self.descend(rest, missing, ticker)?;
            (self.mapping[u], self.mapped) = (ABSENT, self.mapped.without(u));
        }
        Ok(())
    }

    fn report(&mut self, distance: usize, ticker: &Ticker) -> Result<(), Stopped> {
        let unmapped = Set::below(self.mapping.len()) - self.mapped;
        if !unmapped.is_empty()
            && (self.can_extend(unmapped, ticker)? || !self.shared.query.symmetry.is_least(&self.mapping))
        {
            return Ok(());
        }
        self.counts[distance] += 1;
        if let Some(listing) = self.shared.listing.filter(|listing| distance >= listing.least) {
            self.rows.extend_from_slice(&self.mapping);
            self.distances.push(distance as u8);
            if self.distances.len() >= listing.batch {
                return self.flush();
            }
        }
        Ok(())
    }

    /// Whether an unmapped node could take an unused graph node and keep a relationship to a mapped one.
    fn can_extend(&self, unmapped: Set, ticker: &Ticker) -> Result<bool, Stopped> {
        let query = self.shared.query;
        for u in unmapped {
            for w in query.around[u] & self.mapped {
                let bundle = &query.bundles[query.bundle_between(u, w).expect("neighbours share a bundle")];
                ticker.tick(4 * query.graph.slots(self.mapping[w]).len())?;
                let free = |v| query.node_fits(u, v) && !self.mapping.contains(&v);
                let mut runs = query.graph.runs(self.mapping[w]);
                if runs.any(|(v, slots)| free(v) && query.count_assignable(bundle, w, slots) > 0) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn flush(&mut self) -> Result<(), Stopped> {
        let Some(listing) = self.shared.listing.filter(|_| !self.distances.is_empty()) else { return Ok(()) };
        let wanted = (listing.emit)(std::mem::take(&mut self.rows), std::mem::take(&mut self.distances));
        if wanted { self.shared.control.poll() } else { Err(self.shared.control.halt(Halt::Cancelled)) }
    }
}
