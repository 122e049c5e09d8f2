//! What a search can do next, for each set of relationships that it has kept and given up.
//!
//! A search picks its next step by the sizes of the lists in front of it, so there is no one order. Each
//! state is worked out when it is first reached, and is then kept from edit to edit.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use nearmatch_matching::Set;

use crate::pattern::{Part, Pattern, Start};

/// How many steps, over all its states, a planner keeps.
const MOST_STEPS: usize = 1 << 16;
/// By how much each further neighbour that a node must have is taken to thin its candidates.
const THINNING: f32 = 8.0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fate {
    Open,
    Kept,
    Missing,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Choices {
    mapped: Set,
    fates: Vec<Fate>,
}

pub struct State {
    choices: Choices,
    /// One between two mapped nodes, or else all that lead to a new node.
    pub steps: Vec<Step>,
    /// Whether every node is mapped.
    pub is_total: bool,
    /// Whether the mapping can be within the budget as it stands.
    pub is_affordable: bool,
    /// That of the relationships that it has given up.
    pub cost: usize,
    /// If there are no steps, whether it would still be a match without each relationship.
    pub may_lose: Vec<bool>,
}

/// Deciding one relationship, from the image of one of its ends.
pub struct Step {
    pub relationship: usize,
    pub from: usize,
    pub to: usize,
    pub is_closing: bool,
    /// Whether the graph relationship has to leave the image of `from`, or to enter it.
    pub outgoing: Option<bool>,
    pub may_miss: bool,
    /// Whether a condition names it, so that parallel relationships are not all alike.
    pub is_named: bool,
    /// Whether any graph relationship serves it.
    pub is_plain: bool,
    /// Its key is at least that of a kept relationship less a gap, and at most that of one plus a gap.
    pub lows: Vec<(usize, f64)>,
    pub highs: Vec<(usize, f64)>,
    /// The other mapped nodes to which `to` is sure to keep a relationship.
    pub joins: Vec<usize>,
    /// Relationships of `to` that were given up, each with its other end. An image that would keep one was
    /// met on the branch that kept it.
    pub avoids: Vec<(usize, usize)>,
    /// Times the length of its list, how much a search should shun it.
    pub factor: f32,
    outcomes: [OnceLock<Next>; 2],
}

pub struct Next {
    pub state: Arc<State>,
    /// The parts of `WHERE` that can now be tested.
    pub due: Vec<usize>,
}

#[derive(Default)]
pub struct Planner {
    states: HashMap<Choices, Arc<State>>,
    starts: Vec<(Start, Arc<Next>)>,
    steps: usize,
    /// Roughly, in the units of a ticker.
    pub work: usize,
}

impl Planner {
    pub fn start(&mut self, pattern: &Pattern, start: Start) -> Arc<Next> {
        if self.steps > MOST_STEPS {
            *self = Self::default();
        }
        let at = self.starts.binary_search_by_key(&start, |known| known.0).unwrap_or_else(|at| {
            let mut choices = Choices {
                mapped: Set::of(start.0).with(start.1),
                fates: vec![Fate::Open; pattern.relationships.len()],
            };
            start.2.into_iter().for_each(|r| choices.fates[r] = Fate::Kept);
            let next = self.reach(pattern, None, choices);
            self.starts.insert(at, (start, Arc::new(next)));
            at
        });
        self.starts[at].1.clone()
    }

    #[inline]
    pub fn after<'s>(&mut self, pattern: &Pattern, state: &State, step: &'s Step, is_kept: bool) -> &'s Next {
        step.outcomes[usize::from(is_kept)].get_or_init(|| {
            let mut choices = state.choices.clone();
            choices.fates[step.relationship] = if is_kept { Fate::Kept } else { Fate::Missing };
            if is_kept {
                choices.mapped = choices.mapped.with(step.to);
                for (r, own) in pattern.relationships.iter().enumerate() {
                    // Finding that the new node has those neighbours is all that such a one asks.
                    let is_join = |w| Set::of(w).with(step.to) == Set::of(own.source).with(own.target);

                    if choices.fates[r] == Fate::Open
                        && step.joins.iter().copied().any(is_join)
                        && is_plain(pattern, r)
                    {
                        choices.fates[r] = Fate::Kept;
                    }
                }
            }
            self.reach(pattern, Some(&state.choices), choices)
        })
    }

    #[cold]
    fn reach(&mut self, pattern: &Pattern, before: Option<&Choices>, choices: Choices) -> Next {
        let is_due =
            |part: &Part| choices.decides(part) && !before.is_some_and(|before| before.decides(part));
        let due = (0..pattern.parts.len()).filter(|&part| is_due(&pattern.parts[part])).collect();
        let state = self.states.entry(choices).or_insert_with_key(|choices| {
            let (state, count) = (State::new(pattern, choices.clone()), pattern.relationships.len());
            self.steps += 1 + state.steps.len() + count / 64;
            self.work += 256 + count * (count + pattern.parts.len() + pattern.gaps.len());
            Arc::new(state)
        });
        Next { state: state.clone(), due }
    }
}

impl Choices {
    /// Whether a part has all its values, and is not waived.
    fn decides(&self, part: &Part) -> bool {
        (part.nodes - self.mapped).is_empty()
            && part.relationships.iter().all(|&r| self.fates[r] != Fate::Open)
            && part.waiving.iter().all(|&r| self.fates[r] == Fate::Kept)
    }
}

impl State {
    fn new(pattern: &Pattern, choices: Choices) -> Self {
        let (mapped, fates, relationships) = (choices.mapped, &choices.fates, &pattern.relationships);
        let having = |fate| (0..fates.len()).filter(move |&r| fates[r] == fate);
        let cost = |fate| having(fate).map(|r| relationships[r].cost).sum::<usize>();
        let slack = pattern.budget - cost(Fate::Missing);
        let may_miss = |r: usize| {
            let is_allowed = !relationships[r].required && relationships[r].cost <= slack;
            is_allowed && (!pattern.optional.is_empty() || connects_without(pattern, fates, r))
        };
        let is_sure: Vec<bool> = (0..fates.len())
            .map(|r| fates[r] == Fate::Kept || (fates[r] == Fate::Open && !may_miss(r)))
            .collect();
        let ends = |r: usize| Set::of(relationships[r].source).with(relationships[r].target);
        let step = |r: usize| {
            let own = &relationships[r];
            let (from, to) =
                if mapped.has(own.source) { (own.source, own.target) } else { (own.target, own.source) };
            let at_new = having(Fate::Open).filter(|&s| s != r && !mapped.has(to) && ends(s).has(to));
            let joins: Set = at_new.clone().filter(|&s| is_sure[s]).flat_map(|s| ends(s) & mapped).collect();
            let is_leaf = at_new.count() == 0 && !is_named(pattern, r);
            let bounds = |is_upper| {
                let gaps = implied_gaps(pattern, &is_sure, r, is_upper);
                having(Fate::Kept).filter(|&s| gaps[s] < f64::INFINITY).map(|s| (s, gaps[s])).collect()
            };
            Step {
                relationship: r,
                from,
                to,
                is_closing: mapped.has(to),
                outgoing: own.directed.then_some(from == own.source),
                may_miss: !is_sure[r],
                is_named: is_named(pattern, r),
                is_plain: is_plain(pattern, r),
                avoids: having(Fate::Missing)
                    .filter(|&s| ends(s) - mapped == Set::of(to) && !is_named(pattern, s))
                    .map(|s| (s, ends(s).without(to).first()))
                    .collect(),
                lows: bounds(false),
                highs: bounds(true),
                joins: joins.without(from).into_iter().collect(),
                factor: THINNING.powi(2 * i32::from(is_leaf) - joins.without(from).len() as i32),
                outcomes: Default::default(),
            }
        };
        let closing =
            having(Fate::Open).filter(|&r| (ends(r) - mapped).is_empty()).min_by_key(|&r| !is_sure[r]);
        let steps: Vec<_> = match closing {
            Some(r) => vec![step(r)],
            None => having(Fate::Open).filter(|&r| ends(r).meets(mapped)).map(step).collect(),
        };
        let unmapped = Set::below(pattern.nodes.len()) - mapped;
        let is_affordable = cost(Fate::Open) <= slack && (unmapped - pattern.optional).is_empty();
        let may_lose = (0..if steps.is_empty() { fates.len() } else { 0 }).map(may_miss).collect();
        Self {
            cost: cost(Fate::Missing),
            choices,
            steps,
            is_total: unmapped.is_empty(),
            is_affordable,
            may_lose,
        }
    }

    pub fn mapped(&self) -> Set {
        self.choices.mapped
    }
}

fn is_named(pattern: &Pattern, r: usize) -> bool {
    pattern.parts.iter().any(|part| part.relationships.contains(&r))
}

fn is_plain(pattern: &Pattern, r: usize) -> bool {
    let own = &pattern.relationships[r];
    !own.directed && own.mask.is_none() && !is_named(pattern, r)
}

fn connects_without(pattern: &Pattern, fates: &[Fate], without: usize) -> bool {
    let mut around = vec![Set::EMPTY; pattern.nodes.len()];
    for (r, own) in pattern.relationships.iter().enumerate() {
        if r != without && fates[r] != Fate::Missing {
            around[own.source] |= Set::of(own.target);
            around[own.target] |= Set::of(own.source);
        }
    }
    let all = Set::below(around.len());
    all.reach(Set::of(0), &around) == all
}

/// The most by which the key of `r` can lie above that of each other relationship, or else below it.
///
/// These are shortest paths, by Bellman and Ford's method. A gap is waived without either of its two
/// relationships, so a path leads only through those that are sure to be kept.
fn implied_gaps(pattern: &Pattern, is_sure: &[bool], r: usize, is_upper: bool) -> Vec<f64> {
    let mut gaps = vec![f64::INFINITY; is_sure.len()];
    gaps[r] = 0.0;
    for _ in 0..is_sure.len() {
        let mut is_settled = true;
        for &(higher, lower, gap) in &pattern.gaps {
            let (near, far) = if is_upper { (higher, lower) } else { (lower, higher) };
            if is_sure[far] && gaps[near] + gap < gaps[far] {
                (gaps[far], is_settled) = (gaps[near] + gap, false);
            }
        }
        if is_settled {
            break;
        }
    }
    gaps
}
