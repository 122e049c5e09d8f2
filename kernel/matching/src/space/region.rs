//! The part of the graph in which matches can lie, with the roles that each of its nodes can play.

use nearmatch_base::{Graph, Stopped, Ticker};

use super::shape::Shape;
use crate::query::Query;
use crate::set::Set;

const LARGE: usize = 10_000;

/// A neighbour within the region.
#[derive(Clone, Copy)]
pub struct Tie {
    pub local: u32,
    /// The kinds of pattern relationship that the slots to it can serve, as bits.
    pub kinds: u32,
}

/// The slots of `node` whose neighbours pass a test. It does not branch on the test, whose outcome is
/// too irregular to predict.
#[inline(always)]
pub fn select<'a>(
    slots: &'a mut Vec<usize>,
    graph: &Graph,
    node: u32,
    test: impl Fn(u32) -> bool,
) -> &'a [usize] {
    let (around, mut count) = (graph.around(node), 0);
    if slots.len() < around.len() {
        slots.resize(around.len() + 256, 0);
    }
    let slots = &mut slots[..];
    for (slot, &x) in graph.slots(node).zip(around) {
        slots[count] = slot;
        count += usize::from(test(x));
    }
    &slots[..count]
}

/// Its nodes have local numbers, in the order in which they were admitted.
pub struct Region {
    /// Per graph node, its local number plus 1, or 0.
    locals: Vec<u32>,
    pub nodes: Vec<u32>,
    /// The pattern nodes that each is a candidate of.
    pub roles: Vec<Set>,
    starts: Vec<u32>,
    ties: Vec<Tie>,
}

impl Region {
    pub fn new(graph_nodes: usize) -> Self {
        let (nodes, roles) = (Vec::with_capacity(1024), Vec::with_capacity(1024));
        Self { locals: vec![0; graph_nodes], nodes, roles, starts: Vec::new(), ties: Vec::new() }
    }

    #[inline(always)]
    pub fn local(&self, node: u32) -> Option<usize> {
        (self.locals[node as usize] as usize).checked_sub(1)
    }

    /// Adds a graph node, with no role yet, and returns its local number.
    #[inline(always)]
    pub fn add(&mut self, node: u32) -> usize {
        self.nodes.push(node);
        self.roles.push(Set::EMPTY);
        self.locals[node as usize] = self.nodes.len() as u32;
        self.nodes.len() - 1
    }

    /// The pattern nodes that have a candidate.
    pub fn covered(&self) -> Set {
        self.roles.iter().fold(Set::EMPTY, |all, &roles| all | roles)
    }

    /// In a large region, gives pattern nodes that fit the same graph nodes the same candidates, if they
    /// nearly have them already. The flood treats its seed apart, and equal candidates can share rows.
    pub fn level_alike_nodes(&mut self, query: &Query) {
        let fit = |u: usize| {
            (query.nodes[u].labels, query.nodes[u].mask.map(<[bool]>::as_ptr), query.nodes[u].anchors)
        };
        let mut left = if self.nodes.len() > LARGE { Set::below(query.nodes.len()) } else { Set::EMPTY };
        while !left.is_empty() {
            let alike: Set = left.into_iter().filter(|&u| fit(u) == fit(left.first())).collect();
            left -= alike;
            let count =
                |test: &dyn Fn(Set) -> bool| self.roles.iter().filter(|&&roles| test(roles & alike)).count();
            if !alike.is_single() && 8 * count(&|own| own == alike) >= 7 * count(&|own| !own.is_empty()) {
                self.roles.iter_mut().filter(|roles| roles.meets(alike)).for_each(|roles| *roles |= alike);
            }
        }
    }

    /// Drops the nodes that have no role, and lists the neighbours that can play one next to each node's.
    #[inline(always)]
    pub fn tie(&mut self, query: &Query, shape: &Shape, ticker: &Ticker) -> Result<(), Stopped> {
        for &node in &self.nodes {
            self.locals[node as usize] = 0;
        }
        let mut roles = self.roles.iter();
        self.nodes.retain(|_| roles.next().is_some_and(|roles| !roles.is_empty()));
        self.roles.retain(|roles| !roles.is_empty());
        for (local, &node) in (1..).zip(&self.nodes) {
            self.locals[node as usize] = local;
        }

        let (graph, locals, mut slots) = (&query.graph, &self.locals[..], Vec::new());
        let roles: Vec<Set> = [Set::EMPTY].into_iter().chain(self.roles.iter().copied()).collect();
        self.starts.reserve(self.nodes.len() + 1);
        self.ties.reserve(4 * self.nodes.len());
        self.starts.push(0);
        for (&v, &own) in self.nodes.iter().zip(&self.roles) {
            let wanted = own.into_iter().fold(Set::EMPTY, |all, u| all | query.around[u]);
            let mut previous = v;
            ticker.tick(4 + 2 * graph.slots(v).len())?;
            // In a small region, the few neighbours that are of no use cost less than telling them apart.
            let slots = if 8 * self.nodes.len() < locals.len() {
                select(&mut slots, graph, v, |x| locals[x as usize] != 0)
            } else {
                select(&mut slots, graph, v, |x| roles[locals[x as usize] as usize].meets(wanted))
            };
            for &slot in slots.iter().filter(|&&slot| graph.neighbours[slot] != v) {
                let (x, kinds) = (graph.neighbours[slot], shape.kinds_of_slot(query, slot));
                match self.ties.last_mut() {
                    Some(parallel) if x == previous => parallel.kinds |= kinds,
                    _ => self.ties.push(Tie { local: self.locals[x as usize] - 1, kinds }),
                }
                previous = x;
            }
            self.starts.push(self.ties.len() as u32);
        }
        Ok(())
    }

    /// In the order of their graph positions.
    #[inline]
    pub fn ties(&self, local: usize) -> &[Tie] {
        &self.ties[self.starts[local] as usize..self.starts[local + 1] as usize]
    }
}
