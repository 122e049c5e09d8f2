//! Matches that leave nodes unmapped.
//!
//! Each set of nodes whose relationships fit the budget, and without which the pattern stays connected,
//! is left out in turn. What remains is an ordinary search with less budget. A mapping of it counts if
//! it is maximal: no node that was left out could take a free graph node and keep one more
//! relationship. A part of the conditions that names what is left out is waived.

use std::ops::Range;

use nearmatch_base::{ABSENT, Control, Stopped};

use super::Sink;
use super::pass::pass;
use crate::conditions::{Chooser, Conditions, Element, Term};
use crate::query::{Query, RelationshipFit};
use crate::set::Set;
use crate::symmetry::Symmetry;
use crate::{Failure, Search, Stats};

/// Passes `sink` the matches that miss exactly `search.budget` relationships and at least one node.
/// A share finds its part by `numbers`: from that of the pass before these, to that of the last.
pub fn partial_passes(
    search: &Search,
    numbers: Range<usize>,
    sink: &dyn Sink,
    stats: &mut Stats,
) -> Result<(), Failure> {
    let (query, control, mut number) = (search.query, search.control, numbers.start);
    leave_out(search, Set::below(query.nodes.len()), 0, 0, &mut |mapped, spent| {
        let (no_symmetry, parts) = (Symmetry::default(), restricted_parts(query, mapped));
        let mut part = restricted(query, mapped, &no_symmetry);
        part.conditions = Conditions { parts: &parts, ..query.conditions.clone() };
        let left = search.budget - spent;
        for surplus in 0..=query.most_surplus(left) {
            number += 1;
            if surplus <= part.most_surplus(left) {
                let budget = left - surplus;
                let search = Search { query: &part, budget, surplus, ..search.in_pass(number, numbers.end) };
                pass(&search, &Maximal { query, control, mapped, sink }, stats)?;
            }
        }
        Ok(())
    })
}

/// How many passes [`partial_passes`] makes.
pub fn passes(search: &Search) -> Result<usize, Failure> {
    let mut passes = 0;
    leave_out(search, Set::below(search.query.nodes.len()), 0, 0, &mut |_, spent| {
        passes += 1 + search.query.most_surplus(search.budget - spent);
        Ok(())
    })?;
    Ok(passes)
}

/// Tries each further node from `next` on. Those left out so far have `spent` relationships.
pub(crate) fn leave_out(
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

pub(crate) fn restricted<'a>(query: &Query<'a>, nodes: Set, symmetry: &'a Symmetry) -> Query<'a> {
    let renumber = |u: usize| (nodes & Set::below(u)).len();
    let relationships = (query.relationships.iter().filter(|r| nodes.has(r.source) && nodes.has(r.target)))
        .map(|r| RelationshipFit { source: renumber(r.source), target: renumber(r.target), ..*r });
    let fits = nodes.into_iter().map(|u| query.nodes[u].clone());
    Query::new(query.graph, fits.collect(), relationships.collect(), false, symmetry)
}

/// The parts that [`restricted`] keeps, in its numbers.
fn restricted_parts(query: &Query, nodes: Set) -> Vec<Term> {
    let mut next = 0..;
    let number = |r: &RelationshipFit| (nodes.has(r.source) && nodes.has(r.target)).then(|| next.next())?;
    let numbers: Vec<_> = query.relationships.iter().map(number).collect();
    let kept = |element| match element {
        Element::Node(u) => nodes.has(u).then(|| Element::Node((nodes & Set::below(u)).len())),
        Element::Relationship(r) => numbers[r].map(Element::Relationship),
        Element::Found => Some(Element::Found),
    };
    query.conditions.parts.iter().filter_map(|part| part.restricted(&kept)).collect()
}

/// Widens mappings of `mapped` to the whole pattern, and passes on those that count.
struct Maximal<'a> {
    query: &'a Query<'a>,
    control: &'a Control<'a>,
    mapped: Set,
    sink: &'a dyn Sink,
}

impl Sink for Maximal<'_> {
    fn batch(&self) -> usize {
        self.sink.batch()
    }

    fn begin(&self) {
        self.sink.begin();
    }

    fn wants(&self, task: usize) -> bool {
        self.sink.wants(task)
    }

    fn take(&self, task: usize, rows: &[u32]) -> Result<(), Stopped> {
        let (mut kept, mut row) = (Vec::new(), vec![ABSENT; self.query.nodes.len()]);
        let mut chooser = Chooser::new(self.query, self.control, None);
        for images in rows.chunks_exact(self.mapped.len()) {
            self.mapped.into_iter().zip(images).for_each(|(u, &image)| row[u] = image);
            if !chooser.can_grow(&row)? && self.query.symmetry.is_least(&row) {
                kept.extend_from_slice(&row);
            }
        }
        self.sink.take(task, &kept)
    }

    fn end(&self, task: usize) {
        self.sink.end(task);
    }
}
