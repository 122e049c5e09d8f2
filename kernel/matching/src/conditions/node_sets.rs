//! One match per set of graph nodes, without remembering any: the nearest, and then the least by node id.
//!
//! A match is kept unless a small search among its own nodes finds a better one. That search maps the
//! pattern's nodes in their order, so it soon knows whether a rival is the lesser, or else has to be nearer.
//! The best rival is the least of its symmetry class, so only such are tried.
//!
//! Most rivals fail by the relationships that the graph lacks, which are added up as nodes are mapped. Trying
//! their assignments costs far more, so that is left to the last node once only a few remain.

use std::cmp::Ordering;

use nearmatch_base::{ABSENT, Control, Stopped};

use super::choose::Chooser;
use crate::query::Query;
use crate::set::Set;

/// With fewer nodes left than this, a part of a rival is not worth an assignment of its own.
const WORTH_ASSIGNING: usize = 3;

pub struct NodeSets<'a> {
    weighted: Chooser<'a>,
    /// Whether a mapping with unmapped nodes is a match does not depend on the weights.
    unweighted: Chooser<'a>,
    /// Per node, the earlier ones that `unique` wants below it.
    lower: Vec<Vec<usize>>,
    /// Per node, the relationships whose later end it is.
    closing: Vec<Vec<usize>>,
    /// The match's images, ascending. Those before a place in the search are taken, in the rival's order.
    images: Vec<u32>,
}

impl<'a> NodeSets<'a> {
    pub fn new(query: &'a Query<'a>, control: &'a Control<'a>, weights: Option<&[usize]>) -> Self {
        let mut lower = vec![Vec::new(); query.nodes.len()];
        query.symmetry.precedences().for_each(|(low, high)| lower[high].push(low));
        let mut closing = vec![Vec::new(); query.nodes.len()];
        for (r, fit) in query.relationships.iter().enumerate() {
            closing[fit.source.max(fit.target)].push(r);
        }
        let (weighted, unweighted) =
            (Chooser::new(query, control, weights), Chooser::new(query, control, None));
        Self { weighted, unweighted, lower, closing, images: Vec::new() }
    }

    /// Whether a match at some distance stands for all those on its nodes.
    pub fn is_best(&mut self, mapping: &[u32], distance: usize) -> Result<bool, Stopped> {
        self.images.clear();
        self.images.extend(mapping);
        self.images.sort_unstable();
        Ok(!self.has_rival(mapping, distance, 0, 0)?)
    }

    /// `lacking` is what the rival's nodes before `u` cost at least.
    fn has_rival(
        &mut self,
        mapping: &[u32],
        distance: usize,
        u: usize,
        lacking: usize,
    ) -> Result<bool, Stopped> {
        if u == mapping.len() {
            return Ok(!self.images.contains(&ABSENT) || !self.unweighted.can_grow(&self.images)?);
        }
        let query = self.weighted.query;
        for place in u..mapping.len() {
            let v = self.images[place];
            let fits = if v == ABSENT { query.nodes[u].anchors.is_none() } else { query.node_fits(u, v) };
            let is_repeat = place > u && self.images[place - 1] == v;
            if !fits || is_repeat || self.lower[u].iter().any(|&w| self.images[w] > v) {
                continue;
            }
            self.images[u..=place].rotate_right(1);
            let order = self.images[..=u].cmp(&mapping[..=u]);
            let left = mapping.len() - 1 - u;
            let most = match order {
                Ordering::Equal if left == 0 => None,
                Ordering::Greater => distance.checked_sub(1),
                _ => Some(distance),
            };
            let is_beaten = match most.and_then(|most| Some((most, self.add_lacking(u, lacking, most)?))) {
                Some((most, lacking)) => {
                    // The match's own first nodes are known to be allowed.
                    let is_untested =
                        order.is_eq() || (1..WORTH_ASSIGNING).contains(&left) || (u == 0 && left > 0);
                    (is_untested || self.allows(u + 1, most)?)
                        && self.has_rival(mapping, distance, u + 1, lacking)?
                }
                None => false,
            };
            self.images[u..=place].rotate_left(1);
            if is_beaten {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Adds the weights of what the graph lacks between `u` and the nodes before it, unless that passes `most`.
    fn add_lacking(&mut self, u: usize, mut lacking: usize, most: usize) -> Option<usize> {
        for &r in &self.closing[u] {
            if !self.weighted.has_option(r, &self.images) {
                lacking += self.weighted.weights[r];
                if lacking > most || self.weighted.query.relationships[r].required {
                    return None;
                }
            }
        }
        (lacking <= most).then_some(lacking)
    }

    fn allows(&mut self, settled: usize, most: usize) -> Result<bool, Stopped> {
        self.weighted.allows(&self.images, Set::below(settled), most)
    }
}
