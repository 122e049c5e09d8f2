//! The half-edge subgraph isomorphism test (Pars Algorithms 3 and 4).
//!
//! A half-edge needs a relationship of its own that leaves the image; several may reach one node. The
//! test looks no further ahead than the node it maps. So if no mapping gets past the first `d` nodes,
//! then the first `d + 1`, with the full edges among them and their half-edges, fail on their own.

use nearmatch_base::{ABSENT, Stopped, Ticker};

use crate::SmallGraph;
use crate::sequence::{Term, terms};
use crate::small_graph::Arc;

/// After this many steps a test gives up, and the filters treat the piece as contained.
pub const MAX_STEPS: usize = 1 << 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// An embedding was accepted.
    Contained,
    /// None was, and no mapping had more nodes than this.
    Failed(u32),
    GaveUp,
}

#[derive(Default)]
pub struct Matcher {
    /// Where each term starts in the code, for as far as a mapping has come.
    starts: Vec<u32>,
    image: Vec<u32>,
    /// Per node of the graph, its position in the image.
    position: Vec<u32>,
}

struct Backtracker<'a, F> {
    code: &'a [u32],
    starts: &'a mut Vec<u32>,
    graph: &'a SmallGraph,
    image: &'a mut Vec<u32>,
    position: &'a mut [u32],
    deepest: usize,
    steps_left: usize,
    accept: F,
}

impl Matcher {
    pub fn test(&mut self, code: &[u32], graph: &SmallGraph, ticker: &Ticker) -> Result<Outcome, Stopped> {
        self.embeddings(code, graph, MAX_STEPS + 4 * graph.node_count(), ticker, |_| true)
    }

    /// Offers each embedding to `accept`, as the images in the order of the code, until it takes one.
    pub fn embeddings(
        &mut self,
        code: &[u32],
        graph: &SmallGraph,
        max_steps: usize,
        ticker: &Ticker,
        accept: impl FnMut(&[u32]) -> bool,
    ) -> Result<Outcome, Stopped> {
        self.position.resize(graph.node_count().max(self.position.len()), ABSENT);
        let (image, position) = (&mut self.image, &mut self.position[..]);
        let mut search = Backtracker {
            code,
            starts: &mut self.starts,
            graph,
            image,
            position,
            deepest: 0,
            steps_left: max_steps,
            accept,
        };
        let contained = search.extend(0);
        ticker.tick(code.len() + 2 * (max_steps - search.steps_left))?;
        Ok(match (contained, search.steps_left) {
            (true, _) => Outcome::Contained,
            (false, 0) => Outcome::GaveUp,
            (false, _) => Outcome::Failed(search.deepest as u32),
        })
    }
}

impl<F: FnMut(&[u32]) -> bool> Backtracker<'_, F> {
    fn extend(&mut self, start: usize) -> bool {
        let (depth, graph) = (self.image.len(), self.graph);
        self.deepest = self.deepest.max(depth);
        let Some(term) = terms(&self.code[start..]).next() else { return (self.accept)(self.image) };
        self.starts.truncate(depth);
        self.starts.push(start as u32);
        match term.full.first().filter(|edge| (edge[0] as usize) < depth) {
            None => graph.nodes().any(|node| self.attempt(&term, node)),
            Some(&[parent, key]) => {
                let mut last = ABSENT;
                let candidates =
                    graph.arcs(self.image[parent as usize]).iter().filter(|arc| arc.key == key ^ graph.turn);
                candidates
                    .into_iter()
                    .any(|arc| std::mem::replace(&mut last, arc.to) != arc.to && self.attempt(&term, arc.to))
            }
        }
    }

    #[inline(always)]
    fn attempt(&mut self, term: &Term, node: u32) -> bool {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.graph.labels[node as usize] == term.label
            && self.position[node as usize] == ABSENT
            && self.graph.arcs(node).len() >= term.full.len() + term.halves.len()
            && self.steps_left > 0
            && self.map(term, node)
    }

    fn map(&mut self, term: &Term, node: u32) -> bool {
        let depth = self.image.len();
        self.position[node as usize] = depth as u32;
        self.image.push(node);
        let next = self.starts[depth] as usize + 3 + 2 * term.full.len() + term.halves.len();
        let accepted = self.holds(term, node) && self.extend(next);
        self.image.pop();
        self.position[node as usize] = ABSENT;
        accepted
    }

    #[inline]
    fn holds(&self, term: &Term, node: u32) -> bool {
        let arcs = self.graph.arcs(node);
        let joined = |same: &[[u32; 2]]| {
            let (to, key) = (self.image[same[0][0] as usize], same[0][1]);
            arcs.iter().filter(|arc| arc.to == to && arc.key == key).count() >= same.len()
        };
        let only_spanning = matches!(term.full, &[[parent, _]] if self.image[parent as usize] != node);
        // The new node may have taken the far end of an earlier node's half-edge.
        let still_open = |arc: &Arc| {
            let start = self.starts.get(self.position[arc.to as usize] as usize);
            let other = start.filter(|&&start| self.code[start as usize + 2] > 0);
            other
                .and_then(|&start| terms(&self.code[start as usize..]).next())
                .is_none_or(|other| self.leaves(other.halves, arc.to))
        };
        (only_spanning || term.full.chunk_by(|a, b| a == b).all(joined))
            && self.leaves(term.halves, node)
            && arcs.iter().all(still_open)
    }

    #[inline]
    fn leaves(&self, halves: &[u32], node: u32) -> bool {
        halves.chunk_by(|a, b| a == b).all(|same| {
            let arcs = self.graph.arcs(node).iter();
            arcs.filter(|arc| arc.key == same[0] && self.position[arc.to as usize] == ABSENT).count()
                >= same.len()
        })
    }
}
