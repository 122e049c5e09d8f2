//! Spanning trees with exclusion sets (§3.2), stored so that they share their prefixes (§3.3).
//!
//! An edge here is a bundle. A tree lists its edges in Prim order. Each edge has an *alternative*: the
//! tree with the same prefix that excludes that edge too. A mapping either keeps something of the edge
//! or does not, so it follows one path through the alternatives and is found exactly once.
//!
//! With missing nodes (§5), a tree spans what its head still reaches. An excluded edge to a node that
//! stays unmapped is never checked, which makes it one of the paper's set D.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use nearmatch_matching::{Query, Set};

pub struct Plan {
    pub theta: usize,
    pub head: usize,
    /// Every edge in both directions, as (mapped end, next end), lightest first.
    pub arcs: Vec<(usize, usize)>,
    /// The nodes that every match maps.
    pub required: Set,
    /// The most that the trees may take.
    pub max_bytes: usize,
}

/// An entry of a QI-sequence. That of the head is its own parent.
pub(super) struct Entry {
    pub node: u8,
    pub parent: u8,
    alternative: OnceLock<Option<Box<Tree>>>,
}

impl Entry {
    pub fn new(parent: usize, node: usize) -> Self {
        Self { node: node as u8, parent: parent as u8, alternative: OnceLock::new() }
    }

    pub fn ends(&self) -> (usize, usize) {
        (self.parent as usize, self.node as usize)
    }
}

pub(super) struct Tree {
    /// Those after the prefix that it shares.
    pub entries: Box<[Entry]>,
    /// How many relationships it excludes or leaves at unmapped nodes.
    pub cost: usize,
}

/// The exclusion set R: per node, the other ends of its excluded edges.
#[derive(Clone)]
pub(super) struct Excluded(pub Vec<Set>);

impl Excluded {
    pub fn toggle(&mut self, (u, w): (usize, usize)) {
        self.0[u].0 ^= Set::of(w).0;
        self.0[w].0 ^= Set::of(u).0;
    }

    /// The edges of nodes that must be missing.
    pub fn at(query: &Query, nodes: Set) -> Self {
        let cut = |(u, &around): (usize, &Set)| if nodes.has(u) { around } else { around & nodes };
        Self(query.around.iter().enumerate().map(cut).collect())
    }
}

pub(super) struct Grower<'a> {
    query: &'a Query<'a>,
    plan: &'a Plan,
    /// Per node, the positions in `plan.arcs` of those that leave it.
    leaving: Vec<Vec<usize>>,
    pub trees: AtomicUsize,
    bytes: AtomicUsize,
}

impl<'a> Grower<'a> {
    pub fn new(query: &'a Query<'a>, plan: &'a Plan) -> Self {
        let mut leaving = vec![Vec::new(); query.nodes.len()];
        plan.arcs.iter().enumerate().for_each(|(rank, &(from, _))| leaving[from].push(rank));
        Self { query, plan, leaving, trees: 0.into(), bytes: 0.into() }
    }

    pub fn is_full(&self) -> bool {
        self.bytes.load(Ordering::Relaxed) > self.plan.max_bytes
    }

    /// About how many units of work one tree takes.
    pub fn work(&self) -> usize {
        8 * self.plan.arcs.len()
    }

    /// The tree without `entry`'s edge, which `excluded` must already hold. It is grown at most once.
    pub fn alternative<'t>(&self, entry: &'t Entry, prefix: Set, excluded: &Excluded) -> Option<&'t Tree> {
        entry.alternative.get_or_init(|| self.grow(prefix, excluded).map(Box::new)).as_deref()
    }

    /// The edges that Prim's algorithm adds to `prefix`, and the nodes that are then spanned.
    pub fn prim(&self, prefix: Set, excluded: &Excluded) -> (Vec<Entry>, Set) {
        let (mut entries, mut inside, mut frontier) = (Vec::new(), prefix, BinaryHeap::new());
        let open = |u: usize, inside: Set| {
            let closed = inside | excluded.0[u];
            self.leaving[u].iter().filter(move |&&rank| !closed.has(self.plan.arcs[rank].1)).map(Reverse)
        };
        frontier.extend(prefix.into_iter().flat_map(|u| open(u, prefix)));
        while let Some(Reverse(&rank)) = frontier.pop() {
            let (parent, node) = self.plan.arcs[rank];
            if !inside.has(node) {
                inside = inside.with(node);
                entries.push(Entry::new(parent, node));
                frontier.extend(open(node, inside));
            }
        }
        (entries, inside)
    }

    /// Completes `prefix` to a tree, unless that costs more than θ or leaves out a required node.
    pub fn grow(&self, prefix: Set, excluded: &Excluded) -> Option<Tree> {
        let (entries, spanned) = self.prim(prefix, excluded);
        let lost = |u, w| !spanned.has(u) || !spanned.has(w) || excluded.0[u].has(w);
        let cost = self.query.bundles.iter().filter(|b| lost(b.low, b.high)).map(|bundle| bundle.size).sum();
        (cost <= self.plan.theta && (self.plan.required - spanned).is_empty()).then(|| {
            self.trees.fetch_add(1, Ordering::Relaxed);
            self.bytes.fetch_add(2 * size_of::<Tree>() + size_of_val(&entries[..]), Ordering::Relaxed);
            Tree { entries: entries.into(), cost }
        })
    }

    /// Algorithm 1: grows every tree from `tree` on, and shows `visit` each one's whole sequence,
    /// cost and exclusion set. `prefix` has the head's entry first.
    pub fn enumerate<E>(
        &self,
        tree: &Tree,
        prefix: &mut Vec<Entry>,
        excluded: &mut Excluded,
        visit: &mut impl FnMut(&[Entry], usize, &Excluded) -> Result<(), E>,
    ) -> Result<(), E> {
        prefix.extend(tree.entries.iter().map(|entry| Entry::new(entry.parent.into(), entry.node.into())));
        visit(prefix, tree.cost, excluded)?;
        for entry in tree.entries.iter().rev() {
            prefix.pop();
            if tree.cost < self.plan.theta {
                excluded.toggle(entry.ends());
                let spanned = prefix.iter().map(|entry| entry.node as usize).collect();
                if let Some(next) = self.alternative(entry, spanned, excluded) {
                    self.enumerate(next, prefix, excluded, visit)?;
                }
                excluded.toggle(entry.ends());
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use nearmatch_base::graph::OwnedGraph;
    use nearmatch_matching::{NodeFit, RelationshipFit, Symmetry};

    use super::*;

    #[test]
    fn the_complete_graph_of_example_4_has_ten_trees_in_the_papers_order() {
        let edges = [(0, 1), (1, 2), (2, 3), (0, 3), (1, 3), (0, 2)];
        let fits = edges.map(|(source, target)| RelationshipFit { source, target, ..Default::default() });
        let (graph, symmetry) = (OwnedGraph::new(&[], &[], false), Symmetry::default());
        let query = Query::new(graph.view(), vec![NodeFit::default(); 4], fits.into(), false, &symmetry);
        let arcs = edges.iter().flat_map(|&(u, w)| [(u, w), (w, u)]).collect();
        let plan = Plan { theta: 2, head: 0, arcs, required: Set::below(4), max_bytes: usize::MAX };
        let (grower, mut excluded) = (Grower::new(&query, &plan), Excluded::at(&query, Set::EMPTY));
        let first = grower.grow(Set::of(0), &excluded).unwrap();

        let mut trees = Vec::new();
        let number = |entry: &Entry| 1 + plan.arcs.iter().position(|&arc| arc == entry.ends()).unwrap() / 2;
        let mut note = |entries: &[Entry], _, _: &Excluded| {
            trees.push(entries[1..].iter().fold(0, |digits, entry| 10 * digits + number(entry)));
            Ok::<_, ()>(())
        };
        grower.enumerate(&first, &mut vec![Entry::new(0, 0)], &mut excluded, &mut note).unwrap();
        assert_eq!((&trees[..4], trees.len()), (&[123, 124, 125, 143][..], 10));
    }
}
