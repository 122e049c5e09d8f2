//! The tests that are too dear to put to every image, and are put only to those that are drawn.

use nearmatch_base::{ABSENT, Control, Stopped};
use nearmatch_matching::Query;
use nearmatch_matching::conditions::{Chooser, Judge};

use crate::space::Space;
use crate::states::State;

pub(crate) struct Acceptance<'a> {
    query: &'a Query<'a>,
    space: &'a Space,
    /// For partial mappings, and for finished ones.
    judges: [Option<Judge<'a>>; 2],
    /// For finished mappings that leave nodes out.
    chooser: Chooser<'a>,
    /// Per pattern node, its graph node or [`ABSENT`].
    nodes: Vec<u32>,
}

impl<'a> Acceptance<'a> {
    /// `lenient` is the query with no relationship required.
    pub fn new(
        query: &'a Query<'a>,
        lenient: &'a Query<'a>,
        space: &'a Space,
        control: &'a Control<'a>,
    ) -> Self {
        let judges = [lenient, query].map(|query| Judge::new(query, control));
        Self { query, space, judges, chooser: Chooser::new(query, control, None), nodes: Vec::new() }
    }

    /// About how much work one test is.
    pub fn work(&self) -> usize {
        let per_node = 2 + 12 * usize::from(self.query.induced) + 128 * usize::from(self.judges[0].is_some());
        16 + per_node * self.query.nodes.len()
    }

    /// Sets the mapping that the next tests extend.
    pub fn extend(&mut self, row: &[u32]) {
        self.nodes.clear();
        self.nodes.extend(self.space.nodes_of(row));
    }

    /// Whether `u` can take a candidate, which leads to `state` at just this distance. `base` is the distance
    /// without the conditions. What they add to it can only grow as the mapping does.
    pub fn accepts(
        &mut self,
        u: usize,
        candidate: u32,
        state: &State,
        base: usize,
        distance: usize,
    ) -> Result<bool, Stopped> {
        let (query, v) = (self.query, self.space.candidates(u)[candidate as usize]);
        self.nodes[u] = ABSENT;
        if self.nodes.contains(&v) {
            return Ok(false);
        }
        self.nodes[u] = v;
        let is_finished = state.rest(self.nodes.len()).is_empty();
        let induces = |w: usize| query.missing_between(u, v, w, self.nodes[w]).is_some();
        if query.induced && !state.mapped.into_iter().all(induces) {
            return Ok(false);
        }
        if is_finished && !state.left_out.is_empty() {
            let is_at_distance =
                self.chooser.best(&self.nodes, distance)?.is_some_and(|best| best.0 == distance);
            return Ok(is_at_distance && !self.chooser.can_grow(&self.nodes)?);
        }
        let Some(judge) = &mut self.judges[usize::from(is_finished)] else { return Ok(true) };
        Ok(judge.surplus(&self.nodes, distance - base)? == Some(distance - base))
    }
}
