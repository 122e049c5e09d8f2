//! What the planner decides: for each relaxation, the order of its relationships and the bounds on each.
//!
//! Every bound must follow from the conditions that the relaxation keeps. Each of those conditions must either
//! follow from the integer bounds (`keys`, `after` and `before`), or stand among some step's `parts`.

use nearmatch_matching::Query;
use nearmatch_matching::conditions::Element;

/// A linear function of columns, in floating point. It is NaN if a value is null.
#[derive(Clone, Debug, Default)]
pub struct Sum {
    pub constant: f64,
    /// A coefficient, a column, and the element whose row is read.
    pub terms: Vec<(f64, usize, Element)>,
}

/// The key of an earlier step's relationship, plus a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    pub step: usize,
    pub size: i64,
}

/// The mapping of one pattern relationship. Its *key* is that relationship's, or under a column of nodes,
/// that of the node which it reaches.
#[derive(Clone, Debug)]
pub struct Step {
    pub relationship: usize,
    /// An end that an earlier step has mapped. For the first step, the end to start from.
    pub from: usize,
    /// The least and the greatest key.
    pub keys: (i64, i64),
    /// The key is at least each of these.
    pub after: Vec<Gap>,
    /// The key is at most each of these.
    pub before: Vec<Gap>,
    /// The least and the most by which the key can exceed the first step's.
    pub reach: (i64, i64),
    /// The value behind the key is at least each of these, which read only what earlier steps have mapped.
    pub floors: Vec<Sum>,
    /// And it is at most each of these.
    pub ceilings: Vec<Sum>,
    /// Each of these is 0 or more once this step is taken.
    pub filters: Vec<Sum>,
    /// The positions of the conditions that are evaluated once this step is taken.
    pub parts: Vec<usize>,
}

impl Step {
    /// A step that nothing bounds.
    pub fn unbounded(relationship: usize, from: usize) -> Self {
        let any = (i64::MIN, i64::MAX);
        let (after, before, floors, ceilings, filters, parts) = Default::default();
        Self { relationship, from, keys: any, after, before, reach: any, floors, ceilings, filters, parts }
    }

    pub(crate) fn has_finite_reach(&self) -> bool {
        self.reach.0 != i64::MIN && self.reach.1 != i64::MAX
    }

    /// The keys that the integer bounds leave, given the key of each earlier step.
    #[inline]
    pub(crate) fn range(&self, key_of: impl Fn(usize) -> i64) -> (i64, i64) {
        let bound = |gap: &Gap| key_of(gap.step).saturating_add(gap.size);
        (
            self.after.iter().map(bound).fold(self.keys.0, i64::max),
            self.before.iter().map(bound).fold(self.keys.1, i64::min),
        )
    }
}

/// The pattern without some of its relationships.
#[derive(Clone, Debug)]
pub struct Relaxation {
    pub missing: Vec<usize>,
    pub steps: Vec<Step>,
    /// Whether to read windows of the order. It takes a finite `reach` in every step.
    pub windowed: bool,
}

impl Relaxation {
    /// The least and the most by which any key can exceed the first step's.
    pub(crate) fn reach(&self) -> (i64, i64) {
        self.steps[1..].iter().fold((0, 0), |all, step| (all.0.min(step.reach.0), all.1.max(step.reach.1)))
    }

    /// Whether its steps map the whole pattern, and each reads only what is mapped by then.
    pub fn is_valid(&self, query: &Query) -> bool {
        let (mut nodes, mut mapped) =
            (vec![false; query.nodes.len()], vec![false; query.relationships.len()]);
        let rows = |column: usize| query.conditions.columns.get(column).map(|column| column.tags.len());
        let is_known = |sum: &Sum, nodes: &[bool], mapped: &[bool]| {
            sum.terms.iter().all(|&(_, column, element)| match element {
                Element::Node(u) => {
                    nodes.get(u) == Some(&true) && rows(column) == Some(query.graph.node_count())
                }
                Element::Relationship(r) => {
                    mapped.get(r) == Some(&true) && rows(column) == Some(query.graph.types.len())
                }
                Element::Found => false,
            })
        };
        for (position, step) in self.steps.iter().enumerate() {
            let Some(fit) = query.relationships.get(step.relationship) else { return false };
            let is_joined =
                [fit.source, fit.target].contains(&step.from) && (position == 0 || nodes[step.from]);
            if !is_joined
                || mapped[step.relationship]
                || step.after.iter().chain(&step.before).any(|gap| gap.step >= position)
                || !step.floors.iter().chain(&step.ceilings).all(|sum| is_known(sum, &nodes, &mapped))
            {
                return false;
            }
            (nodes[fit.source], nodes[fit.target], mapped[step.relationship]) = (true, true, true);
            if !step.filters.iter().all(|sum| is_known(sum, &nodes, &mapped))
                || step.parts.iter().any(|&part| part >= query.conditions.parts.len())
            {
                return false;
            }
        }
        let left_out = (0..mapped.len()).filter(|&r| !mapped[r]);
        !nodes.contains(&false) && left_out.eq(self.missing.iter().copied())
    }
}
