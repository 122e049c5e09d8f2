//! What there is to decide once some nodes are mapped.

use std::ops::Range;

use super::term::Term;
use crate::query::Query;
use crate::set::Set;

pub(super) struct Part<'a> {
    pub term: &'a Term,
    pub nodes: Set,
    pub relationships: Vec<usize>,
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
}

impl<'a> Plan<'a> {
    pub fn new(query: &Query<'a>) -> Self {
        let part =
            |term: &'a Term| Part { term, nodes: term.nodes(query), relationships: term.relationships() };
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
        Self { parts, watched }
    }
}

/// The choice of a graph relationship for one pattern relationship.
pub(super) struct Step {
    pub relationship: usize,
    /// The earlier steps of its bundle.
    pub rivals: Range<usize>,
    /// In [`Stage::due`], the parts that have a value from this step on.
    pub parts: Range<usize>,
    /// The last step that depends on what this one chose.
    pub matters_until: usize,
}

/// All by position in the [`Plan`].
#[derive(Default)]
pub(super) struct Stage {
    pub mapped: Set,
    /// The node that was mapped last, if the others were judged before it.
    pub newest: Option<usize>,
    /// The parts over nodes alone that the newest completes.
    pub on_nodes: Vec<usize>,
    /// The watched bundles between mapped nodes, and those of them that are new.
    pub watched: Vec<usize>,
    pub fresh: Vec<usize>,
    pub steps: Vec<Step>,
    pub due: Vec<usize>,
    /// Whether the newest node leaves the relationships' choices as they were.
    pub is_settled: bool,
}

impl Stage {
    pub fn new(plan: &Plan, mapped: Set, newest: Option<usize>) -> Self {
        let within = |nodes: Set| (nodes - mapped).is_empty();
        let is_new = |nodes: Set| within(nodes) && newest.is_none_or(|u| nodes.has(u));
        let mut stage = Self { mapped, newest, ..Self::default() };
        for (position, watched) in plan.watched.iter().enumerate().filter(|(_, w)| within(w.ends)) {
            stage.watched.push(position);
            stage.fresh.extend(is_new(watched.ends).then_some(position));
            let (first, end) = (stage.steps.len(), stage.steps.len() + watched.tried.len());
            let matters_until = if watched.shared.is_empty() { end - 1 } else { usize::MAX };
            let step =
                |(&relationship, own)| Step { relationship, rivals: first..own, parts: 0..0, matters_until };
            stage.steps.extend(watched.tried.iter().zip(first..).map(step));
        }

        stage.is_settled = stage.fresh.is_empty();
        let mut by_step = Vec::new();
        for (position, part) in plan.parts.iter().enumerate().filter(|(_, part)| within(part.nodes)) {
            let names = |step: &Step| part.relationships.binary_search(&step.relationship).is_ok();
            let Some(last) = stage.steps.iter().rposition(names) else {
                stage.on_nodes.extend(is_new(part.nodes).then_some(position));
                continue;
            };
            for step in stage.steps.iter_mut().filter(|step| names(step)) {
                step.matters_until = step.matters_until.max(last);
            }
            stage.is_settled &= !is_new(part.nodes);
            by_step.push((last, position));
        }
        by_step.sort_unstable();
        for (position, step) in stage.steps.iter_mut().enumerate() {
            let before = |end: usize| by_step.partition_point(|entry| entry.0 < end);
            step.parts = before(position)..before(position + 1);
        }
        stage.due = by_step.into_iter().map(|entry| entry.1).collect();
        stage
    }
}
