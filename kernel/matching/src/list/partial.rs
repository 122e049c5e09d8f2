//! Matches that leave nodes unmapped.
//!
//! Each set of nodes whose relationships fit the budget, and without which the pattern stays connected,
//! is left out in turn. What remains is an ordinary search with less budget. A mapping of it counts if
//! it is maximal: no node that was left out could take a free graph node and keep a relationship.

use nearmatch_base::{ABSENT, Stopped};

use super::Sink;
use super::pass::pass;
use crate::query::{Query, RelationshipFit};
use crate::set::Set;
use crate::symmetry::Symmetry;
use crate::{Failure, Search, Stats};

/// Passes `sink` the matches that miss exactly `search.budget` relationships and at least one node.
/// A share needs the number of `passes` to find its part.
pub fn partial_passes(
    search: &Search,
    passes: usize,
    sink: &dyn Sink,
    stats: &mut Stats,
) -> Result<(), Failure> {
    let (query, mut number) = (search.query, 0);
    leave_out(search, Set::below(query.nodes.len()), 0, 0, &mut |mapped, spent| {
        number += 1;
        let no_symmetry = Symmetry::default();
        let part = restricted(query, mapped, &no_symmetry);
        let search = Search { query: &part, budget: search.budget - spent, ..search.in_pass(number, passes) };
        pass(&search, &Maximal { query, mapped, sink }, stats)
    })
}

/// How many passes [`partial_passes`] makes.
pub fn passes(search: &Search) -> Result<usize, Failure> {
    let mut passes = 0;
    leave_out(search, Set::below(search.query.nodes.len()), 0, 0, &mut |_, _| {
        passes += 1;
        Ok(())
    })?;
    Ok(passes)
}

/// Tries each further node from `next` on. Those left out so far have `spent` relationships.
fn leave_out(
    search: &Search,
    mapped: Set,
    next: usize,
    spent: usize,
    visit: &mut dyn FnMut(Set, usize) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let query = search.query;
    search.control.poll()?;
    let is_optional = |&u: &usize| query.nodes[u].anchors.is_none() && !query.requires(u);
    for u in (mapped - Set::below(next)).into_iter().filter(is_optional) {
        let bundles = mapped.into_iter().filter_map(|w| query.bundle_between(u, w));
        let spent = spent + bundles.map(|bundle| query.bundles[bundle].size).sum::<usize>();
        let mapped = mapped.without(u);
        if spent > search.budget || mapped.is_empty() {
            continue;
        }
        if mapped.reach(Set::of(mapped.first()), &query.around) == mapped {
            visit(mapped, spent)?;
        }
        leave_out(search, mapped, u + 1, spent, visit)?;
    }
    Ok(())
}

fn restricted<'a>(query: &Query<'a>, nodes: Set, symmetry: &'a Symmetry) -> Query<'a> {
    let renumber = |u: usize| (nodes & Set::below(u)).len();
    let relationships = (query.relationships.iter().filter(|r| nodes.has(r.source) && nodes.has(r.target)))
        .map(|r| RelationshipFit { source: renumber(r.source), target: renumber(r.target), ..*r });
    let fits = nodes.into_iter().map(|u| query.nodes[u].clone());
    Query::new(query.graph, fits.collect(), relationships.collect(), false, symmetry)
}

/// Widens mappings of `mapped` to the whole pattern, and passes on those that count.
struct Maximal<'a> {
    query: &'a Query<'a>,
    mapped: Set,
    sink: &'a dyn Sink,
}

impl Maximal<'_> {
    fn can_grow(&self, row: &[u32]) -> bool {
        let query = self.query;
        (Set::below(row.len()) - self.mapped).into_iter().any(|u| {
            (query.around[u] & self.mapped).into_iter().any(|w| {
                let bundle = query.bundle_between(u, w).map(|bundle| &query.bundles[bundle]);
                query.graph.runs(row[w]).any(|(v, slots)| {
                    query.node_fits(u, v)
                        && !row.contains(&v)
                        && bundle.is_some_and(|b| query.count_assignable(b, w, slots) > 0)
                })
            })
        })
    }
}

impl Sink for Maximal<'_> {
    /// The test can scan a hub per row, and the clock is read only between batches.
    fn batch(&self) -> usize {
        self.sink.batch().min(64)
    }

    fn begin(&self) {
        self.sink.begin();
    }

    fn wants(&self, task: usize) -> bool {
        self.sink.wants(task)
    }

    fn take(&self, task: usize, rows: &[u32]) -> Result<(), Stopped> {
        let (mut kept, mut row) = (Vec::new(), vec![ABSENT; self.query.nodes.len()]);
        for images in rows.chunks_exact(self.mapped.len()) {
            self.mapped.into_iter().zip(images).for_each(|(u, &image)| row[u] = image);
            if !self.can_grow(&row) && self.query.symmetry.is_least(&row) {
                kept.extend_from_slice(&row);
            }
        }
        self.sink.take(task, &kept)
    }

    fn end(&self, task: usize) {
        self.sink.end(task);
    }
}
