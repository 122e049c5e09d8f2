//! The matches of one mapping, or of one set of nodes, in the present state of the graph.

use std::ops::Range;

use nearmatch_base::{ABSENT, Control, Halt};
use nearmatch_matching::Query;
use nearmatch_matching::conditions::Chooser;

use crate::Failure;
use crate::pattern::Pattern;
use crate::watcher::Options;

/// Matches of one fixed pattern.
#[derive(Clone, Default)]
pub struct Matches {
    pub mappings: Vec<u32>,
    pub assigned: Vec<u32>,
    pub distances: Vec<u8>,
}

impl Matches {
    pub fn len(&self) -> usize {
        self.distances.len()
    }

    pub fn is_empty(&self) -> bool {
        self.distances.is_empty()
    }

    pub(crate) fn bytes(&self) -> usize {
        4 * (self.mappings.len() + self.assigned.len()) + self.len()
    }

    pub(crate) fn push(&mut self, (mapping, assigned, distance): (&[u32], &[u32], usize)) {
        self.mappings.extend_from_slice(mapping);
        self.assigned.extend_from_slice(assigned);
        self.distances.push(distance as u8);
    }

    pub(crate) fn row(&self, row: usize, pattern: &Pattern) -> (&[u32], &[u32], usize) {
        let cells = |width: usize| row * width..(row + 1) * width;
        let assigned = &self.assigned[cells(pattern.relationships.len())];
        (&self.mappings[cells(pattern.nodes.len())], assigned, self.distances[row].into())
    }
}

/// The matches of some mappings in one state, those of each mapping together.
#[derive(Default)]
pub struct Verdicts {
    pub matches: Matches,
    /// Where those of each mapping end.
    pub ends: Vec<usize>,
}

impl Verdicts {
    pub fn of(&self, mapping: usize) -> Range<usize> {
        mapping.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[mapping]
    }
}

/// Takes a mapping, an assignment and its distance. Returns whether there is room for more.
pub type Take<'t> = dyn FnMut((&[u32], &[u32], usize)) -> bool + 't;

pub struct Judge<'a> {
    pattern: &'a Pattern,
    query: &'a Query<'a>,
    control: &'a Control<'a>,
    options: Options,
    chooser: Chooser<'a>,
    /// Whether a mapping could take another node does not depend on the weights.
    unweighted: Option<Chooser<'a>>,
}

impl<'a> Judge<'a> {
    pub fn new(
        pattern: &'a Pattern,
        query: &'a Query<'a>,
        control: &'a Control<'a>,
        options: Options,
    ) -> Self {
        let chooser = Chooser::new(query, control, pattern.weights.as_deref());
        let unweighted = (!pattern.optional.is_empty()).then(|| Chooser::new(query, control, None));
        Self { pattern, query, control, options, chooser, unweighted }
    }

    pub fn matches_of(&mut self, mapping: &[u32], take: &mut Take) -> Result<(), Failure> {
        let Options { nearest, farthest, by_relationships, .. } = self.options;
        let mut has_room = true;
        if by_relationships {
            if self.distance(mapping, farthest)?.is_some() {
                let outcome = self.chooser.each_maximal(mapping, farthest, &mut |assigned, distance| {
                    has_room = distance < nearest || take((mapping, assigned, distance));
                    if has_room { Ok(()) } else { Err(self.control.halt(Halt::Cancelled)) }
                });
                outcome.or_else(|stopped| if has_room { Err(stopped) } else { Ok(()) })?;
            }
        } else if self.fits(mapping)
            && let Some((distance, assigned)) = self.chooser.best(mapping, farthest)?
            && distance >= nearest
            && !can_grow(&mut self.unweighted, mapping)?
        {
            has_room = take((mapping, assigned, distance));
        }
        if has_room { Ok(()) } else { Err(Failure::TooLarge) }
    }

    /// Of some mappings, the nearest and then the least.
    pub fn best_of(
        &mut self,
        mappings: &[u32],
        rank: impl Fn(u32) -> u32,
        take: &mut Take,
    ) -> Result<(), Failure> {
        let (mut best, mut spare) = (None::<(usize, Vec<u32>)>, Vec::new());
        for mapping in mappings.chunks_exact(self.pattern.nodes.len()) {
            let most = best.as_ref().map_or(self.options.farthest, |best| best.0);
            let Some(distance) = self.distance(mapping, most)? else { continue };
            let mut least = mapping.to_vec();
            self.pattern.make_least(&mut least, &mut spare, &rank);
            let is_less = |other: &[u32]| least.iter().map(|&v| rank(v)).lt(other.iter().map(|&v| rank(v)));
            if best.as_ref().is_none_or(|best| distance < best.0 || is_less(&best.1)) {
                best = Some((distance, least));
            }
        }
        if let Some((distance, mapping)) = best.filter(|best| best.0 >= self.options.nearest)
            && let Some((_, assigned)) = self.chooser.best(&mapping, distance)?
            && !take((&mapping, assigned, distance))
        {
            return Err(Failure::TooLarge);
        }
        Ok(())
    }

    /// That of a mapping, if it is a match within `most`.
    fn distance(&mut self, mapping: &[u32], most: usize) -> Result<Option<usize>, Failure> {
        let distance =
            if self.fits(mapping) { self.chooser.best(mapping, most)?.map(|best| best.0) } else { None };
        Ok(if distance.is_some() && can_grow(&mut self.unweighted, mapping)? { None } else { distance })
    }

    fn fits(&self, mapping: &[u32]) -> bool {
        mapping.iter().enumerate().all(|(u, &v)| v == ABSENT || self.query.node_fits(u, v))
    }
}

fn can_grow(unweighted: &mut Option<Chooser>, mapping: &[u32]) -> Result<bool, Failure> {
    Ok(unweighted.as_mut().map_or(Ok(false), |chooser| chooser.can_grow(mapping))?)
}
