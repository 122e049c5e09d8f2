//! One match per set of graph nodes, without remembering any: the nearest, and then the least by node id.
//!
//! A match is kept unless a small search among its own nodes finds a better one. That search maps the
//! pattern's nodes in their order, so it soon knows whether a rival is the lesser, or else has to be nearer.
//! The best rival is the least of its symmetry class, so only such are tried.

use nearmatch_base::{ABSENT, Control, Stopped};

use super::choose::Chooser;
use crate::query::Query;
use crate::set::Set;

pub struct NodeSets<'a> {
    weighted: Chooser<'a>,
    /// Whether a mapping with unmapped nodes is a match does not depend on the weights.
    unweighted: Chooser<'a>,
    /// Per node, the earlier ones that `unique` wants below it.
    lower: Vec<Vec<usize>>,
    /// The match's images, ascending. Those before a place in the search are taken, in the rival's order.
    images: Vec<u32>,
}

impl<'a> NodeSets<'a> {
    pub fn new(query: &'a Query<'a>, control: &'a Control<'a>, weights: Option<&[usize]>) -> Self {
        let mut lower = vec![Vec::new(); query.nodes.len()];
        query.symmetry.precedences().for_each(|(low, high)| lower[high].push(low));
        let (weighted, unweighted) =
            (Chooser::new(query, control, weights), Chooser::new(query, control, None));
        Self { weighted, unweighted, lower, images: Vec::new() }
    }

    /// Whether a match at some distance stands for all those on its nodes.
    pub fn is_best(&mut self, mapping: &[u32], distance: usize) -> Result<bool, Stopped> {
        self.images.clear();
        self.images.extend(mapping);
        self.images.sort_unstable();
        Ok(!self.has_rival(mapping, distance, 0)?)
    }

    fn has_rival(&mut self, mapping: &[u32], distance: usize, u: usize) -> Result<bool, Stopped> {
        if u == mapping.len() {
            return Ok(!self.unweighted.can_grow(&self.images)?);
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
            let may_be_less = order.is_lt() || (order.is_eq() && u + 1 < mapping.len());
            let is_beaten = match if may_be_less { Some(distance) } else { distance.checked_sub(1) } {
                // The match's own first nodes are known to be allowed.
                Some(most) if (order.is_eq() && may_be_less) || self.allows(u + 1, most)? => {
                    self.has_rival(mapping, distance, u + 1)?
                }
                _ => false,
            };
            self.images[u..=place].rotate_left(1);
            if is_beaten {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn allows(&mut self, settled: usize, most: usize) -> Result<bool, Stopped> {
        self.weighted.allows(&self.images, Set::below(settled), most)
    }
}
