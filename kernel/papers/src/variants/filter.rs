//! SAPPER's vertex matching (§5.1): a candidate has the degree, the kinds of neighbour and the two-step
//! labels that the pattern node has.
//!
//! An embedding is injective, so it carries all three over. That is true only of what the *variant* has,
//! so each variant is filtered by itself. Most of its nodes ask what they asked in another variant, and
//! get the same set again.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use nearmatch_base::{Stopped, Ticker};
use nearmatch_matching::{Query, Set};

use super::variant::Variant;
use crate::bloom::TwoSteps;
use crate::candidates::Candidates;
use crate::neighbourhoods::{Neighbourhoods, Requirement};

const REMEMBERED_BYTES: usize = 64 << 20;

/// A pattern node, the relationships that it keeps to others, and the nodes two steps from it.
type Surroundings = (usize, Vec<usize>, Set);

pub struct NodeFilter {
    /// Per pattern node, the graph nodes that fit it.
    pub unfiltered: Vec<Candidates>,
    remembered: Mutex<(HashMap<Surroundings, Arc<Candidates>>, usize)>,
}

impl NodeFilter {
    pub fn new(query: &Query, index: &Neighbourhoods, ticker: &Ticker) -> Result<Self, Stopped> {
        Ok(Self { unfiltered: Candidates::unfiltered(query, index, ticker)?, remembered: Mutex::default() })
    }

    /// Per pattern relationship, how many graph relationships fit it and its ends.
    pub fn frequencies(&self, query: &Query, ticker: &Ticker) -> Result<Vec<usize>, Stopped> {
        let frequency = |r: usize| {
            let mut ends = [query.relationships[r].source, query.relationships[r].target];
            ends.sort_by_key(|&u| self.unfiltered[u].nodes.len());
            let [u, w] = ends;
            self.unfiltered[u].nodes.iter().try_fold(0, |found, &v| {
                ticker.tick(1 + query.graph.slots(v).len())?;
                let fits = |&slot: &usize| {
                    let x = query.graph.neighbours[slot];
                    (x == v) == (u == w) && self.unfiltered[w].has(x) && query.relationship_fits(r, u, slot)
                };
                Ok(found + query.graph.slots(v).filter(fits).count())
            })
        };
        (0..query.relationships.len()).map(frequency).collect()
    }

    /// Per pattern node, its candidates in this variant.
    pub fn candidates(
        &self,
        variant: &Variant,
        (index, two_steps): (&Neighbourhoods, &TwoSteps),
        ticker: &Ticker,
    ) -> Result<Vec<Arc<Candidates>>, Stopped> {
        let query = variant.query;
        let mut guard = self.remembered.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let (remembered, bytes) = &mut *guard;
        if *bytes > REMEMBERED_BYTES {
            (*remembered, *bytes) = Default::default();
        }
        let of_node = |u: usize| {
            let near = variant.around[u].into_iter();
            let bundles = variant.around[u].into_iter().filter_map(|w| variant.bundle(u, w));
            let far = near.fold(Set::EMPTY, |far, w| far | variant.around[w]).without(u);
            let key: Surroundings = (u, bundles.flat_map(|bundle| variant.kept(bundle)).collect(), far);
            if let Some(found) = remembered.get(&key) {
                return Ok(Arc::clone(found));
            }
            let requirements: Vec<_> = key.1.iter().map(|&r| Requirement::of(query, r, u)).collect();
            let far: Vec<_> = far.into_iter().filter_map(|w| query.nodes[w].labels).collect();
            let work = 1 + 8 * (requirements.len() + far.iter().map(|labels| labels.len()).sum::<usize>());
            let found = Arc::new(self.unfiltered[u].passing(work, ticker, |v| {
                query.graph.slots(v).len() >= requirements.len()
                    && requirements.iter().all(|requirement| index.supply(v, requirement) > 0)
                    && far.iter().all(|labels| labels.iter().any(|&label| two_steps.may_reach(v, label)))
            })?);
            *bytes += 256 + found.bytes() + size_of_val(&key.1[..]);
            remembered.insert(key, Arc::clone(&found));
            Ok(found)
        };
        (0..query.nodes.len()).map(of_node).collect()
    }
}
