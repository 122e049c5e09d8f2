//! What there is to decide once some nodes are mapped.

use std::ops::Range;

use super::term::{Element, Term};
use crate::query::Query;
use crate::set::Set;

pub(super) struct Part<'a> {
    pub term: &'a Term,
    pub nodes: Set,
    pub relationships: Vec<usize>,
    /// Those of them without which it is waived.
    pub waiving: Vec<usize>,
}

/// A bundle with a relationship that is required, or that a part names.
pub(super) struct Watched {
    pub bundle: usize,
    pub ends: Set,
    /// The members that no part names, if there are several. A bipartite matching serves them.
    pub shared: Vec<usize>,
    /// The others, for which the choices are tried in turn.
    pub tried: Vec<usize>,
}

pub(super) struct Plan<'a> {
    pub parts: Vec<Part<'a>>,
    pub watched: Vec<Watched>,
    /// The first few columns that the parts read of pattern relationships.
    pub columns: Vec<usize>,
}

impl<'a> Plan<'a> {
    pub fn new(query: &Query<'a>) -> Self {
        let part = |term: &'a Term| {
            let position = |element| if let Element::Relationship(r) = element { Some(r) } else { None };
            let waiving = term.waiving().into_iter().filter_map(position).collect();
            Part { term, nodes: term.nodes(query), relationships: term.relationships(), waiving }
        };
        let parts: Vec<_> = query.conditions.parts.iter().map(part).collect();
        let mut named = vec![false; query.relationships.len()];
        parts.iter().flat_map(|part| &part.relationships).for_each(|&r| named[r] = true);
        let mut watched = Vec::new();
        for (position, bundle) in query.bundles.iter().enumerate() {
            let members = query.members(bundle);
            if members.iter().any(|&r| named[r] || query.relationships[r].required) {
                let (mut tried, mut shared): (Vec<_>, Vec<_>) = members.iter().partition(|&&r| named[r]);
                if shared.len() == 1 {
                    tried.append(&mut shared);
                }
                watched.push(Watched {
                    bundle: position,
                    ends: Set::of(bundle.low).with(bundle.high),
                    shared,
                    tried,
                });
            }
        }
        let mut columns = Vec::new();
        parts.iter().for_each(|part| part.term.relationship_columns(&mut columns));
        columns.sort_unstable();
        columns.dedup();
        columns.truncate(4);
        Self { parts, watched, columns }
    }
}

/// The choice of a graph relationship for one pattern relationship.
pub(super) struct Step {
    pub relationship: usize,
    /// The earlier steps of its bundle.
    pub rivals: Range<usize>,
    /// In [`Choices::due`], the parts that have a value from this step on.
    pub parts: Range<usize>,
    /// The last step that depends on what this one chose.
    pub matters_until: usize,
}

/// The choices in some watched bundles, and the parts that test them. All go by position in the [`Plan`].
pub(super) struct Choices {
    pub watched: Vec<usize>,
    pub steps: Vec<Step>,
    pub due: Vec<usize>,
    /// In `due`, the parts that name none of the steps.
    pub upfront: Range<usize>,
    pub has_shared: bool,
}

impl Choices {
    /// Takes the bundles and parts whose nodes pass `wanted`.
    fn new(plan: &Plan, wanted: impl Fn(Set) -> bool) -> Self {
        let watched: Vec<_> = (0..plan.watched.len()).filter(|&w| wanted(plan.watched[w].ends)).collect();
        let (mut steps, mut has_shared) = (Vec::new(), false);
        for Watched { tried, shared, .. } in watched.iter().map(|&w| &plan.watched[w]) {
            let (first, end) = (steps.len(), steps.len() + tried.len());
            let matters_until = if shared.is_empty() { end - 1 } else { usize::MAX };
            let step =
                |(&relationship, own)| Step { relationship, rivals: first..own, parts: 0..0, matters_until };
            steps.extend(tried.iter().zip(first..).map(step));
            has_shared |= !shared.is_empty();
        }

        let mut by_step = Vec::new();
        for (position, part) in plan.parts.iter().enumerate() {
            if wanted(part.nodes) && !part.relationships.is_empty() {
                let names = |step: &Step| part.relationships.binary_search(&step.relationship).is_ok();
                let last = steps.iter().rposition(names);
                for step in steps.iter_mut().filter(|step| names(step)) {
                    step.matters_until = step.matters_until.max(last.unwrap_or(0));
                }
                by_step.push((last, position));
            }
        }
        by_step.sort_unstable();
        let before = |step: usize| by_step.partition_point(|entry| entry.0 < Some(step));
        steps.iter_mut().zip(0..).for_each(|(step, own)| step.parts = before(own)..before(own + 1));
        let due = by_step.iter().map(|entry| entry.1).collect();
        Self { watched, steps, due, upfront: 0..before(0), has_shared }
    }
}

pub(super) struct Stage {
    pub mapped: Set,
    /// The node that was mapped last, if the others were judged before it.
    pub newest: Option<usize>,
    /// The parts over nodes alone that the newest completes.
    pub on_nodes: Vec<usize>,
    /// All the choices among the mapped nodes, and those that the newest adds.
    pub all: Choices,
    pub added: Choices,
}

impl Stage {
    pub fn new(plan: &Plan, mapped: Set, newest: Option<usize>) -> Self {
        let within = |nodes: Set| (nodes - mapped).is_empty();
        let is_new = |nodes: Set| within(nodes) && newest.is_none_or(|u| nodes.has(u));
        let on_nodes =
            |&part: &usize| plan.parts[part].relationships.is_empty() && is_new(plan.parts[part].nodes);
        Self {
            mapped,
            newest,
            on_nodes: (0..plan.parts.len()).filter(on_nodes).collect(),
            all: Choices::new(plan, within),
            added: Choices::new(plan, is_new),
        }
    }
}
