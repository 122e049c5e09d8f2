//! Making an edit, and telling what it did to the matches.

use std::collections::HashMap;

use nearmatch_base::{ABSENT, Stopped, Ticker};
use nearmatch_cases::KeyTable;
use nearmatch_matching::Symmetry;
use nearmatch_matching::conditions::Oracle;

use crate::Failure;
use crate::judge::{Judge, Matches, Take, Verdicts};
use crate::marks::Marks;
use crate::pattern::Pattern;
use crate::plan::Planner;
use crate::search::{Scratch, Search};
use crate::store::{Edit, NOWHERE, Store};

#[derive(Clone, Copy)]
pub struct Options {
    /// The least and the greatest distance of a match.
    pub nearest: usize,
    pub farthest: usize,
    pub by_node_set: bool,
    pub by_relationships: bool,
    /// Whether matches are told, and not only counted.
    pub listing: bool,
    /// Whether those are told too that an edit touches and leaves at their distance.
    pub with_kept: bool,
}

/// Gives for some places, of nodes if it is told so, how many of the others have a lower id.
pub type Rank<'a> = dyn Fn(bool, &[u32]) -> Result<Vec<u32>, Stopped> + Sync + 'a;

/// What one edit may use.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub ticker: &'a Ticker<'a>,
    pub oracle: &'a Oracle<'a>,
    pub rank: &'a Rank<'a>,
    pub max_bytes: usize,
}

/// The matches that fared alike. Nodes are given by their places.
#[derive(Default)]
pub struct Found {
    /// By fixed pattern, those of its matches with the distance that each had before.
    pub matches: Vec<(usize, Matches, Vec<u8>)>,
    /// All their nodes, and the relationships among those of each match.
    pub nodes: Vec<u32>,
    pub relationships: Vec<u32>,
}

#[derive(Default)]
pub struct Outcome {
    /// By distance, how many more matches there are.
    pub gains: Vec<i128>,
    /// Those that appeared, changed, went and were kept.
    pub found: [Found; 4],
}

const APPEARED: usize = 0;
const CHANGED: usize = 1;
const WENT: usize = 2;
const KEPT: usize = 3;

/// By fixed pattern, the mappings or the sets of nodes that an edit may affect.
type Affected = [Vec<u32>];

pub struct Watcher {
    store: Store,
    patterns: Vec<Pattern>,
    planners: Vec<Planner>,
    marks: Vec<Marks>,
    options: Options,
}

impl Watcher {
    pub fn new(store: Store, patterns: Vec<Pattern>, options: Options) -> Self {
        let planners = patterns.iter().map(|_| Planner::default()).collect();
        let marks = vec![Marks::default(); patterns.iter().map(|it| it.nodes.len()).max().unwrap_or(0)];
        Self { store, patterns, planners, marks, options }
    }

    pub fn bytes(&self) -> usize {
        self.store.bytes() + self.marks.iter().map(Marks::bytes).sum::<usize>()
    }

    /// Makes an edit without looking at what it does.
    pub fn write(&mut self, mut edit: Edit) {
        self.store.make_room(&edit);
        self.store.switch(&mut edit, true, |_| true);
    }

    /// Makes an edit, or on failure leaves the graph as it was.
    pub fn apply(&mut self, mut edit: Edit, call: Call) -> Result<Outcome, Failure> {
        self.store.make_room(&edit);
        if !self.options.with_kept {
            self.store.trim(&mut edit);
        }
        let is_tallied = self.patterns.iter().all(|pattern| pattern.tally.is_some());
        let outcome = if is_tallied { self.count(&mut edit, call) } else { self.compare(&mut edit, call) };
        // A test in Python that was interrupted has given no answer.
        let outcome = outcome
            .and_then(|found| call.ticker.control.halted().map_or(Ok(found), |_| Err(Failure::Stopped)));
        self.store.switch(&mut edit, outcome.is_ok(), |_| true);
        outcome
    }

    /// Takes the elements one by one: what each adds as it was is lost, and what it adds as it is, gained.
    fn count(&mut self, edit: &mut Edit, call: Call) -> Result<Outcome, Failure> {
        // A search does not test every node, so one that is dropped goes only after its relationships.
        let mut order: Vec<_> = (0..edit.len()).collect();
        order.sort_by_key(|&at| edit.drops_node(at));
        let mut gains = vec![0; self.options.farthest + 1];
        for at in order {
            self.tally(edit.element(at), &mut gains, -1, call)?;
            self.store.exchange(edit, at);
            self.tally(edit.element(at), &mut gains, 1, call)?;
        }
        gains[..self.options.nearest].fill(0);
        Ok(Outcome { gains, ..Outcome::default() })
    }

    fn tally(
        &mut self,
        (is_node, element, _): (bool, u32, usize),
        gains: &mut [i128],
        sign: i128,
        call: Call,
    ) -> Result<(), Failure> {
        let (unbroken, exists) =
            (Symmetry::default(), is_node || self.store.ends[element as usize] != NOWHERE);
        for (pattern, planner) in self.patterns.iter().zip(&mut self.planners).filter(|_| exists) {
            let query = pattern.query(&self.store, &unbroken, call.oracle);
            let scratch = Scratch { planner, marks: &mut self.marks };
            let mut search = Search::new((pattern, &query, &self.store), call.ticker, scratch, 0);
            search.count_into(gains, sign * i128::from(pattern.tally.unwrap_or(1)));
            if is_node { search.grow_from_node(element)? } else { search.grow_from_relationship(element)? }
        }
        Ok(())
    }

    fn compare(&mut self, edit: &mut Edit, call: Call) -> Result<Outcome, Failure> {
        let mut tables: Vec<_> = self.patterns.iter().map(|it| KeyTable::new(it.nodes.len())).collect();
        self.search(edit, call, &mut tables)?;
        self.store.switch(edit, true, |_| true);
        self.search(edit, call, &mut tables)?;
        let mut affected: Vec<_> = tables.into_iter().map(KeyTable::into_keys).collect();
        let mut outcome = Outcome { gains: vec![0; self.options.farthest + 1], ..Outcome::default() };
        if affected.iter().all(Vec::is_empty) {
            return Ok(outcome);
        }
        let ranks = self.rank_nodes(&mut affected, call)?;
        let after = self.judge(&affected, &ranks, call, &mut |distance| outcome.gains[distance] += 1)?;
        // A verdict rests on the relationships at a mapping's nodes, and on the loops at their neighbours.
        let nodes = distinct(affected.iter().flatten().copied().filter(|&v| v != ABSENT), call.ticker)?;
        let matters =
            |[v, x]: [u32; 2]| v == x || nodes.binary_search(&v).is_ok() || nodes.binary_search(&x).is_ok();
        self.store.switch(edit, false, matters);
        let before = self.judge(&affected, &ranks, call, &mut |distance| outcome.gains[distance] -= 1)?;
        if self.options.listing {
            for (choice, verdicts) in before.iter().zip(&after).enumerate() {
                self.sort_out(choice, verdicts, &mut outcome.found);
            }
            for kind in [WENT, APPEARED, CHANGED, KEPT] {
                self.store.switch(edit, kind != WENT, matters);
                self.gather_elements(&mut outcome.found[kind], call.ticker)?;
            }
        }
        Ok(outcome)
    }

    fn search(&mut self, edit: &Edit, call: Call, tables: &mut [KeyTable]) -> Result<(), Failure> {
        let (unbroken, mut room) = (Symmetry::default(), call.max_bytes);
        for ((pattern, planner), table) in self.patterns.iter().zip(&mut self.planners).zip(tables) {
            let query = pattern.query(&self.store, &unbroken, call.oracle);
            let scratch = Scratch { planner, marks: &mut self.marks };
            let mut search = Search::new((pattern, &query, &self.store), call.ticker, scratch, room);
            std::mem::swap(&mut search.found, table);
            search.around(edit, self.options.by_node_set)?;
            std::mem::swap(&mut search.found, table);
            room = room.saturating_sub(table.bytes());
        }
        Ok(())
    }

    /// Returns the order of the nodes by id, and makes each mapping the least of its kind in that order.
    ///
    /// Any other order gives the same counts, so it is left empty for those.
    fn rank_nodes(&self, affected: &mut Affected, call: Call) -> Result<HashMap<u32, u32>, Failure> {
        let Options { listing, by_node_set, .. } = self.options;
        let is_asked = |pattern: &Pattern| listing && (by_node_set || !pattern.moves.is_empty());
        let asked = self.patterns.iter().zip(&*affected).filter(|(pattern, _)| is_asked(pattern));
        let places = distinct(
            asked.flat_map(|(_, nodes)| nodes).filter(|&&v| v != ABSENT).map(|v| v / 2),
            call.ticker,
        )?;
        if places.is_empty() {
            return Ok(HashMap::new());
        }
        let ranks: HashMap<_, _> =
            places.iter().map(|place| 2 * place).zip((call.rank)(true, &places)?).collect();
        let (ticker, mut least, mut spare) = (call.ticker, Vec::new(), Vec::new());
        for (pattern, mappings) in self.patterns.iter().zip(affected).filter(|_| !by_node_set) {
            for mapping in mappings.chunks_exact_mut(pattern.nodes.len()) {
                ticker.tick(16 * mapping.len())?;
                mapping.clone_into(&mut least);
                pattern.make_least(&mut least, &mut spare, |v| ranks.get(&v).copied().unwrap_or(v));
                mapping.copy_from_slice(&least);
            }
        }
        Ok(ranks)
    }

    /// Puts the parallel relationships that can serve a match in the order of their ids.
    fn order_parallel(&mut self, affected: &Affected, call: Call) -> Result<(), Failure> {
        let (graph, ticker) = (self.store.adjacency.view(), call.ticker);
        let mut pairs = KeyTable::new(2);
        for (pattern, mappings) in self.patterns.iter().zip(affected) {
            let ends: Vec<_> = match self.options.by_node_set {
                true => all_pairs(pattern.nodes.len()).collect(),
                false => pattern.relationships.iter().map(|r| (r.source, r.target)).collect(),
            };
            for mapping in mappings.chunks_exact(pattern.nodes.len()) {
                ticker.tick(16 * ends.len())?;
                let images =
                    ends.iter().map(|&(u, w)| [mapping[u].min(mapping[w]), mapping[u].max(mapping[w])]);
                for pair in images.filter(|&[v, x]| x != ABSENT && graph.between(v, x).len() > 1) {
                    pairs.number(&pair);
                }
            }
        }
        let pairs = pairs.into_keys();
        let slots = pairs.chunks_exact(2).flat_map(|pair| graph.between(pair[0], pair[1]));
        let places = distinct(slots.map(|slot| graph.link(slot).relationship()), ticker)?;
        if !places.is_empty() {
            let ranks = (call.rank)(false, &places)?;
            for pair in pairs.chunks_exact(2) {
                self.store
                    .adjacency
                    .sort_between(pair[0], pair[1], |e| ranks[places.partition_point(|&it| it < e)]);
            }
        }
        Ok(())
    }

    /// Counts the affected matches in the present state, and for a listing returns them.
    fn judge(
        &mut self,
        affected: &Affected,
        ranks: &HashMap<u32, u32>,
        call: Call,
        count: &mut dyn FnMut(usize),
    ) -> Result<Vec<Verdicts>, Failure> {
        let (options, unbroken, mut room) = (self.options, Symmetry::default(), call.max_bytes / 4);
        if options.listing {
            self.order_parallel(affected, call)?;
        }
        let mut all = Vec::new();
        for ((pattern, planner), mappings) in self.patterns.iter().zip(&mut self.planners).zip(affected) {
            let mut verdicts = Verdicts::default();
            if !mappings.is_empty() {
                let query = pattern.query(&self.store, &unbroken, call.oracle);
                let scratch = Scratch { planner, marks: &mut self.marks };
                let mut search =
                    Search::new((pattern, &query, &self.store), call.ticker, scratch, call.max_bytes);
                let mut judge = Judge::new(pattern, &query, call.ticker.control, options);
                for mapping in mappings.chunks_exact(pattern.nodes.len()) {
                    let take: &mut Take = &mut |row| {
                        count(row.2);
                        options.listing.then(|| verdicts.matches.push(row));
                        verdicts.matches.bytes() <= room
                    };
                    if options.by_node_set {
                        judge.best_of(
                            &search.onto(mapping)?,
                            |v| ranks.get(&v).copied().unwrap_or(v),
                            take,
                        )?;
                    } else {
                        judge.matches_of(mapping, take)?;
                    }
                    options.listing.then(|| verdicts.ends.push(verdicts.matches.len()));
                }
            }
            room -= verdicts.matches.bytes();
            all.push(verdicts);
        }
        Ok(all)
    }

    /// Pairs the matches of one fixed pattern before and after.
    fn sort_out(&self, choice: usize, (before, after): (&Verdicts, &Verdicts), found: &mut [Found; 4]) {
        let pattern = &self.patterns[choice];
        let mut lists: [(Matches, Vec<u8>); 4] = Default::default();
        let mut add = |kind: usize, row, previous: usize| {
            lists[kind].0.push(row);
            lists[kind].1.push(previous as u8);
        };
        let identity = |&(mapping, assigned, _): &(_, &[u32], _)| -> (&[u32], Vec<u32>) {
            (mapping, if self.options.by_relationships { assigned.to_vec() } else { Vec::new() })
        };
        let mut old = Vec::new();
        for mapping in 0..before.ends.len() {
            old.extend(
                before
                    .of(mapping)
                    .map(|row| before.matches.row(row, pattern))
                    .map(|it| (identity(&it), it, true)),
            );
            old.sort_unstable();
            for new in after.of(mapping).map(|row| after.matches.row(row, pattern)) {
                let own = identity(&new);
                let Ok(at) = old.binary_search_by(|it| it.0.cmp(&own)) else {
                    add(APPEARED, new, new.2);
                    continue;
                };
                let (_, (.., previous), has_gone) = &mut old[at];
                *has_gone = false;
                if *previous != new.2 || self.options.with_kept {
                    add(if *previous == new.2 { KEPT } else { CHANGED }, new, *previous);
                }
            }
            old.drain(..).filter(|it| it.2).for_each(|(_, row, _)| add(WENT, row, row.2));
        }
        for (found, (matches, previous)) in found.iter_mut().zip(lists).filter(|(_, list)| !list.0.is_empty())
        {
            found.matches.push((choice, matches, previous));
        }
    }

    fn gather_elements(&self, found: &mut Found, ticker: &Ticker) -> Result<(), Stopped> {
        let graph = self.store.adjacency.view();
        let mut pairs = KeyTable::new(2);
        for (choice, matches, _) in &mut found.matches {
            for mapping in matches.mappings.chunks_exact_mut(self.patterns[*choice].nodes.len()) {
                ticker.tick(4 * mapping.len() * mapping.len())?;
                for (v, x) in all_pairs(mapping.len()).map(|(u, w)| (mapping[u], mapping[w])) {
                    if v.max(x) != ABSENT {
                        pairs.number(&[v.min(x), v.max(x)]);
                    }
                }
                mapping.iter_mut().filter(|v| **v != ABSENT).for_each(|v| *v /= 2);
            }
        }
        for pair in pairs.into_keys().chunks_exact(2) {
            ticker.tick(32)?;
            found.nodes.extend((pair[0] == pair[1]).then_some(pair[0] / 2));
            found
                .relationships
                .extend(graph.between(pair[0], pair[1]).map(|slot| graph.link(slot).relationship()));
        }
        Ok(())
    }
}

/// Each two of so many, and each with itself.
fn all_pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|w| (0..=w).map(move |u| (u, w)))
}

/// Ascending.
fn distinct(values: impl Iterator<Item = u32>, ticker: &Ticker) -> Result<Vec<u32>, Stopped> {
    let mut table = KeyTable::new(1);
    for value in values {
        ticker.tick(2)?;
        table.number(&[value]);
    }
    let mut values = table.into_keys();
    values.sort_unstable();
    Ok(values)
}
