//! A fixed pattern, as `engine/watching/patterns.py` prepares it for a watch.

use nearmatch_base::ABSENT;
use nearmatch_matching::conditions::{Conditions, Oracle, Term};
use nearmatch_matching::{NodeFit, Query, RelationshipFit, Set, Symmetry};

use crate::store::Store;

pub struct Relationship {
    pub source: usize,
    pub target: usize,
    /// False if the graph has no directions.
    pub directed: bool,
    pub mask: Option<usize>,
    pub required: bool,
    /// What missing it takes from the search's budget.
    pub cost: usize,
}

/// The elements that a part of `WHERE` names.
pub struct Part {
    pub nodes: Set,
    pub relationships: Vec<usize>,
    /// Those of the relationships without which it is waived.
    pub waiving: Vec<usize>,
}

/// Where two relationships are both kept, the first one's key exceeds the second's by at most so much.
pub type Gap = (usize, usize, f64);

/// The nodes that a changed node, or a changed relationship's source and target, are the images of, and
/// perhaps a relationship that it serves.
pub type Start = (usize, usize, Option<usize>);

pub struct Seed {
    pub start: Start,
    /// Pairs of nodes of which the first has the lower image, which break the symmetries that fix the start.
    pub precedences: Vec<(usize, usize)>,
}

/// Where a search starts. Of the places that a symmetry makes alike, there is one.
pub struct Seeds {
    pub nodes: Vec<Seed>,
    pub relationships: Vec<Seed>,
    /// For a graph relationship that passes the mask. It need serve nothing.
    pub pairs: Vec<(Seed, Option<usize>)>,
}

pub struct Pattern {
    /// The mask of each node, which includes its anchors.
    pub nodes: Vec<usize>,
    /// The nodes that any graph node fits.
    pub untested: Set,
    /// The nodes that may go unmapped.
    pub optional: Set,
    pub relationships: Vec<Relationship>,
    pub weights: Option<Vec<usize>>,
    /// The most that a mapping which matters can miss, by the relationships' costs.
    pub budget: usize,
    pub induced: bool,
    pub terms: Vec<Term>,
    /// One for each term.
    pub parts: Vec<Part>,
    pub gaps: Vec<Gap>,
    /// A stabiliser chain: each node that a symmetry moves first, in order, with those symmetries.
    pub moves: Vec<(usize, Vec<Vec<usize>>)>,
    pub seeds: Seeds,
    /// If its matches are only counted, and need no judge: how many each one that is found stands for.
    pub tally: Option<u32>,
}

impl Pattern {
    /// `unbroken` is the trivial symmetry.
    pub(crate) fn query<'a>(
        &'a self,
        store: &'a Store,
        unbroken: &'a Symmetry,
        oracle: &'a Oracle<'a>,
    ) -> Query<'a> {
        let node = |&mask: &usize| NodeFit { mask: Some(&store.nodes.masks[mask]), ..NodeFit::default() };
        let relationship = |&Relationship { source, target, directed, mask, required, .. }: &Relationship| {
            let mask = mask.map(|mask| &store.relationships.masks[mask][..]);
            RelationshipFit { source, target, directed, types: None, mask, required }
        };
        let (nodes, relationships) =
            (self.nodes.iter().map(node).collect(), self.relationships.iter().map(relationship).collect());
        let mut query = Query::new(store.adjacency.view(), nodes, relationships, self.induced, unbroken);
        query.conditions = Conditions { parts: &self.terms, columns: store.columns(), oracle: Some(oracle) };
        query
    }

    /// Replaces a mapping by the least that differs from it only by a symmetry. [`ABSENT`] must rank last.
    pub(crate) fn make_least(&self, mapping: &mut Vec<u32>, spare: &mut Vec<u32>, rank: impl Fn(u32) -> u32) {
        if mapping.iter().filter(|&&v| v == ABSENT).nth(1).is_some() {
            return self.make_least_with_ties(mapping, rank);
        }
        for (u, orbit) in &self.moves {
            let lowest = orbit.iter().min_by_key(|moved| rank(mapping[moved[*u]]));
            if let Some(moved) = lowest.filter(|moved| rank(mapping[moved[*u]]) < rank(mapping[*u])) {
                spare.clear();
                spare.extend(moved.iter().map(|&w| mapping[w]));
                std::mem::swap(mapping, spare);
            }
        }
    }

    /// Unmapped nodes tie, so every variant that is level so far has to be followed.
    #[cold]
    fn make_least_with_ties(&self, mapping: &mut Vec<u32>, rank: impl Fn(u32) -> u32) {
        let mut level = vec![mapping.clone()];
        for u in 0..mapping.len() {
            let orbit = self.moves.iter().filter(|(owner, _)| *owner == u).flat_map(|(_, orbit)| orbit);
            let moved =
                orbit.flat_map(|moved| level.iter().map(|row| moved.iter().map(|&w| row[w]).collect()));
            level.extend(moved.collect::<Vec<_>>());
            let lowest = level.iter().map(|row| rank(row[u])).min();
            level.retain(|row| Some(rank(row[u])) == lowest);
            level.sort_unstable();
            level.dedup();
        }
        *mapping = level.swap_remove(0);
    }
}
