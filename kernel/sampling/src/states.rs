//! Growing each match in exactly one way, whatever it misses.
//!
//! The next node is the first in the plan's order that has an *open* bundle to a mapped node. Either it keeps a
//! relationship in one of those, and so has an image next to one of theirs, or it keeps none. In that case it
//! *waits*: the bundles are paid for and *closed*, its later image must keep nothing in them, and the turn passes
//! on. The cases exclude each other, and the kept relationships of a match are connected, so one of them applies.

use std::collections::HashMap;
use std::sync::Arc as Shared;

use nearmatch_matching::{Query, Set};

use crate::Sampler;
use crate::promise::GREATEST;
use crate::random::mix;
use crate::space::Arc;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct State {
    pub mapped: Set,
    pub left_out: Set,
    /// The nodes that wait, ascending, each with the other ends of its closed bundles.
    closed: Vec<(usize, Set)>,
}

impl State {
    pub fn start(left_out: Set) -> Self {
        Self { mapped: Set::EMPTY, left_out, closed: Vec::new() }
    }

    /// The same in every thread, which its number is not.
    pub fn digest(&self) -> u64 {
        let closed = self.closed.iter().flat_map(|&(u, ends)| [Set::of(u), ends]);
        let sets = [self.mapped, self.left_out].into_iter().chain(closed);
        sets.fold(1, |digest, Set(bits)| mix(mix(digest ^ bits as u64) ^ (bits >> 64) as u64))
    }

    pub fn rest(&self, width: usize) -> Set {
        Set::below(width) - self.mapped - self.left_out
    }

    fn closed_at(&self, u: usize) -> Set {
        self.closed.iter().find(|(waiting, _)| *waiting == u).map_or(Set::EMPTY, |&(_, ends)| ends)
    }

    fn set_closed(&mut self, u: usize, ends: Set) {
        self.closed.retain(|(waiting, _)| *waiting != u);
        self.closed.extend((!ends.is_empty()).then_some((u, ends)));
        self.closed.sort_unstable_by_key(|&(waiting, _)| waiting);
    }
}

/// Mapping one node, after those before it in the order have been made to wait.
pub(crate) struct Move {
    pub node: usize,
    /// What that waiting costs.
    pub cost: usize,
    /// The arcs that lead to the node from mapped ones. For the first node there are none.
    pub open: Vec<Arc>,
    pub closed: Vec<Arc>,
    /// The arcs by which a node that is left out could surely be added, and how many nodes are not left out.
    pub unused: Vec<Arc>,
    pub match_size: usize,
    /// The promise afterwards is the product of a constant, some tables at the images of mapped nodes, and some
    /// at the new image.
    pub constant: f64,
    pub factors: Vec<(usize, usize)>,
    pub own_factors: Vec<usize>,
    pub next: usize,
}

/// The states that one thread has met, by number.
pub(crate) struct States<'a> {
    sampler: &'a Sampler,
    query: &'a Query<'a>,
    pub all: Vec<State>,
    moves: Vec<Option<Shared<[Move]>>>,
    numbers: HashMap<State, usize>,
}

impl<'a> States<'a> {
    pub fn new(sampler: &'a Sampler, query: &'a Query<'a>) -> Self {
        Self { sampler, query, all: Vec::new(), moves: Vec::new(), numbers: HashMap::new() }
    }

    pub fn number(&mut self, state: State) -> usize {
        *self.numbers.entry(state).or_insert_with_key(|state| {
            self.all.push(state.clone());
            self.moves.push(None);
            self.all.len() - 1
        })
    }

    /// Ascending by cost.
    pub fn moves(&mut self, state: usize) -> Shared<[Move]> {
        let moves =
            self.moves[state].take().unwrap_or_else(|| self.list_moves(self.all[state].clone()).into());
        self.moves[state].insert(moves).clone()
    }

    fn list_moves(&mut self, mut state: State) -> Vec<Move> {
        let (plan, around, rest) =
            (&self.sampler.plan, &self.query.around, state.rest(self.query.nodes.len()));
        let (mut moves, mut cost) = (Vec::new(), 0);
        while cost <= plan.budget {
            let open = |u: usize| (around[u] & state.mapped) - state.closed_at(u);
            let ready: Set =
                rest.into_iter().filter(|&u| state.mapped.is_empty() || !open(u).is_empty()).collect();
            let next =
                plan.order.iter().find(|&&u| ready.has(u)).filter(|_| rest.reach(ready, around) == rest);
            let Some(&u) = next else { break };
            let step = self.make_move(&state, u, cost);
            let may_wait = !step.open.is_empty() && step.open.iter().all(|arc| !arc.is_firm);
            cost += step.open.iter().map(|arc| arc.size).sum::<usize>();
            moves.push(step);
            if !may_wait {
                break;
            }
            state.set_closed(u, around[u] & state.mapped);
        }
        moves
    }

    fn make_move(&mut self, state: &State, u: usize, cost: usize) -> Move {
        let (Sampler { space, promise, .. }, around) = (self.sampler, &self.query.around);
        let mut next = State { mapped: state.mapped.with(u), ..state.clone() };
        next.set_closed(u, Set::EMPTY);
        let (rest, mut constant, mut factors) = (next.rest(around.len()), 1.0, Vec::new());
        for from in state.mapped {
            for to in around[from] & rest {
                let arc = space.arc_between(from, to);
                if state.closed_at(to).has(from) {
                    constant = (constant * promise.typical[arc]).min(GREATEST);
                } else {
                    factors.push((from, arc));
                }
            }
        }
        let own_factors = match around[u] & rest {
            onward if onward == space.later[u] => vec![promise.table_of(u)],
            onward => onward.into_iter().map(|to| space.arc_between(u, to)).collect(),
        };
        let arc = |from: usize, to: usize| space.arcs[space.arc_between(from, to)];
        let addable = if self.query.conditions.parts.is_empty() { state.left_out } else { Set::EMPTY };
        let inward = |ends: Set| ends.into_iter().map(|from| arc(from, u)).collect();
        Move {
            node: u,
            cost,
            open: inward((around[u] & state.mapped) - state.closed_at(u)),
            closed: inward(state.closed_at(u)),
            unused: (around[u] & addable).into_iter().map(|to| arc(u, to)).collect(),
            match_size: around.len() - state.left_out.len(),
            constant,
            factors,
            own_factors,
            next: self.number(next),
        }
    }
}
