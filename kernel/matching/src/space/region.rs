//! The part of the graph in which matches can lie, with the roles that each of its nodes can play.

use nearmatch_base::{Stopped, Ticker};

use super::shape::Shape;
use crate::query::Query;
use crate::set::Set;

/// A neighbour within the region.
#[derive(Clone, Copy)]
pub struct Tie {
    pub local: u32,
    /// The kinds of pattern relationship that the slots to it can serve, as bits.
    pub kinds: u32,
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
        let (nodes, roles) = (Vec::with_capacity(256), Vec::with_capacity(256));
        Self { locals: vec![0; graph_nodes], nodes, roles, starts: Vec::new(), ties: Vec::new() }
    }

    #[inline]
    pub fn roles_of(&self, node: u32) -> Set {
        self.locals[node as usize].checked_sub(1).map_or(Set::EMPTY, |local| self.roles[local as usize])
    }

    /// Adds roles to a graph node, and returns its local number.
    #[inline]
    pub fn admit(&mut self, node: u32, roles: Set) -> u32 {
        if self.locals[node as usize] == 0 {
            self.nodes.push(node);
            self.roles.push(Set::EMPTY);
            self.locals[node as usize] = self.nodes.len() as u32;
        }
        let local = self.locals[node as usize] - 1;
        self.roles[local as usize] |= roles;
        local
    }

    /// The pattern nodes that have a candidate.
    pub fn covered(&self) -> Set {
        self.roles.iter().fold(Set::EMPTY, |all, &roles| all | roles)
    }

    /// Lists, once all nodes are admitted, the neighbours that can play a role next to each one's.
    pub fn tie(&mut self, query: &Query, shape: &Shape, ticker: &Ticker) -> Result<(), Stopped> {
        self.starts.reserve(self.nodes.len() + 1);
        self.ties.reserve(4 * self.nodes.len());
        self.starts.push(0);
        for (&v, &roles) in self.nodes.iter().zip(&self.roles) {
            let wanted = roles.into_iter().fold(Set::EMPTY, |all, u| all | query.around[u]);
            let first = self.ties.len();
            ticker.tick(4 + 2 * query.graph.slots(v).len())?;
            for (slot, &x) in query.graph.slots(v).zip(query.graph.around(v)) {
                let Some(local) = self.locals[x as usize].checked_sub(1) else { continue };
                if x != v && self.roles[local as usize].meets(wanted) {
                    let kinds = shape.kinds_of_slot(query, slot);
                    match self.ties[first..].last_mut() {
                        Some(parallel) if parallel.local == local => parallel.kinds |= kinds,
                        _ => self.ties.push(Tie { local, kinds }),
                    }
                }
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
