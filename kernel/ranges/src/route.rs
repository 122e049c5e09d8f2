//! A relaxation's steps, each with the tests that the pattern's shape adds to it.

use std::cmp::Ordering;
use std::sync::OnceLock;

use nearmatch_matching::Query;
use nearmatch_matching::conditions::Element;

use crate::degrees::Degree;
use crate::plan::{Relaxation, Step};
use crate::window::UsesByDegree;

/// Which of a node's relationships can serve a pattern relationship.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Outgoing,
    Incoming,
    Either,
}

impl Direction {
    /// As seen from the image of the relationship's end `from`.
    pub fn of(query: &Query, relationship: usize, from: usize) -> Self {
        let fit = &query.relationships[relationship];
        if fit.source == fit.target || (fit.directed && query.graph.directed && fit.source == from) {
            Self::Outgoing
        } else if fit.directed && query.graph.directed {
            Self::Incoming
        } else {
            Self::Either
        }
    }

    /// The sides to read, each as whether it is the incoming one.
    pub fn sides(self) -> &'static [bool] {
        match self {
            Self::Outgoing => &[false],
            Self::Incoming => &[true],
            Self::Either => &[false, true],
        }
    }
}

pub(crate) struct Stage<'a> {
    pub step: &'a Step,
    pub to: usize,
    pub direction: Direction,
    /// Whether `to` is mapped already.
    pub closes: bool,
    /// The nodes that are mapped before it. For the first stage, that is `from`.
    pub mapped: Vec<usize>,
    /// The mapped nodes to which a later step joins `to`, with the direction as seen from them.
    pub joins: Vec<(usize, Direction)>,
    /// Under `unique`, how the image of `to` must compare with those of some mapped nodes.
    pub precedences: Vec<(usize, Ordering)>,
    /// The earlier steps between the same two nodes.
    pub siblings: Vec<usize>,
    /// Whether, of the parallel relationships in range, the earliest serves wherever a later one does. That is
    /// so if later steps use its key only as a lower bound, and nothing else tells the parallel ones apart.
    pub earliest_suffices: bool,
}

/// In the rows of a search, column `u` holds the images of node `u`. A column of ranks per step follows.
pub(crate) struct Route<'a> {
    pub relaxation: &'a Relaxation,
    pub stages: Vec<Stage<'a>>,
    pub width: usize,
    /// Per node, the least that its image can have.
    pub degrees: Vec<Degree>,
    /// The widest reach of any step whose reach is finite.
    pub widest: i64,
    step_of: Vec<usize>,
    uses_by_degree: OnceLock<Box<UsesByDegree>>,
}

impl<'a> Route<'a> {
    pub fn new(query: &Query, relaxation: &'a Relaxation) -> Self {
        let steps = &relaxation.steps;
        let ends = |step: &Step| {
            let fit = &query.relationships[step.relationship];
            (fit.source.min(fit.target), fit.source.max(fit.target))
        };
        let mut step_of = vec![usize::MAX; query.relationships.len()];
        let mut is_named = vec![false; query.relationships.len()];
        for (position, step) in steps.iter().enumerate() {
            step_of[step.relationship] = position;
            let named = step.parts.iter().flat_map(|&part| query.conditions.parts[part].relationships());
            named.for_each(|r| is_named[r] = true);
        }

        let (mut mapped, mut stages) = (vec![steps[0].from], Vec::with_capacity(steps.len()));
        for (position, step) in steps.iter().enumerate() {
            let (to, later) = (ends(step).0 + ends(step).1 - step.from, &steps[position + 1..]);
            let closes = mapped.contains(&to);
            let is_before = |u: usize| !closes && mapped.contains(&u);
            let joins = later.iter().filter_map(|other| {
                let (low, high) = ends(other);
                let w = if low == to { high } else { (high == to).then_some(low)? };
                is_before(w).then(|| (w, Direction::of(query, other.relationship, w)))
            });
            let precedences = query.symmetry.precedences().filter_map(|(lower, higher)| {
                let (w, order) =
                    if lower == to { (higher, Ordering::Less) } else { (lower, Ordering::Greater) };
                ((lower == to || higher == to) && is_before(w)).then_some((w, order))
            });
            let siblings: Vec<usize> =
                (0..position).filter(|&other| ends(&steps[other]) == ends(step)).collect();
            let is_free = |other: &Step| {
                ends(other) != ends(step) && other.before.iter().all(|gap| gap.step != position)
            };
            stages.push(Stage {
                step,
                to,
                direction: Direction::of(query, step.relationship, step.from),
                closes,
                mapped: mapped.clone(),
                joins: joins.collect(),
                precedences: precedences.collect(),
                earliest_suffices: !is_named[step.relationship]
                    && siblings.is_empty()
                    && later.iter().all(is_free),
                siblings,
            });
            if !closes {
                mapped.push(to);
            }
        }
        let mut degrees = vec![Degree::default(); query.nodes.len()];
        for stage in &stages {
            for u in [stage.step.from].into_iter().chain((stage.to != stage.step.from).then_some(stage.to)) {
                degrees[u] = degrees[u].plus(Direction::of(query, stage.step.relationship, u));
            }
        }
        let reaches = steps[1..].iter().filter(|step| step.has_finite_reach()).map(|step| step.reach);
        let widest = reaches.map(|(least, most)| most.saturating_sub(least)).max().unwrap_or(i64::MAX);
        let uses_by_degree = OnceLock::new();
        Self { relaxation, stages, width: query.nodes.len(), degrees, widest, step_of, uses_by_degree }
    }

    pub fn uses_by_degree(&self) -> &UsesByDegree {
        self.uses_by_degree.get_or_init(|| Box::new(UsesByDegree::new([self])))
    }

    #[inline]
    pub fn rank_column(&self, step: usize) -> usize {
        self.width + step
    }

    pub fn column(&self, element: Element) -> usize {
        match element {
            Element::Node(u) => u,
            Element::Relationship(r) => self.rank_column(self.step_of[r]),
            Element::Found => unreachable!("a valid plan reads only the pattern's elements"),
        }
    }
}
