//! The tests that are too dear to put to every image, and are put only to those that are drawn.

use nearmatch_base::{ABSENT, Control, Stopped};
use nearmatch_matching::Query;
use nearmatch_matching::conditions::Judge;

use crate::space::Space;
use crate::states::State;

pub(crate) struct Acceptance<'a> {
    query: &'a Query<'a>,
    space: &'a Space,
    /// For partial mappings, and for finished ones.
    judges: [Option<Judge<'a>>; 2],
    /// Per pattern node, its candidate and its graph node, or [`ABSENT`].
    row: Vec<u32>,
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
        Self { query, space, judges, row: Vec::new(), nodes: Vec::new() }
    }

    /// About how much work one test is.
    pub fn work(&self) -> usize {
        let per_node = 2 + 12 * usize::from(self.query.induced) + 48 * usize::from(self.judges[0].is_some());
        16 + per_node * self.query.nodes.len()
    }

    /// Sets the mapping that the next tests extend.
    pub fn extend(&mut self, row: &[u32]) {
        let node =
            |(u, &x): (usize, &u32)| if x == ABSENT { x } else { self.space.candidates(u)[x as usize] };
        self.nodes.clear();
        self.nodes.extend(row.iter().enumerate().map(node));
        row.clone_into(&mut self.row);
    }

    /// Whether `u` can take a candidate, which leads to `state`, with the conditions making just `surplus` more
    /// relationships missing. That number can only grow as the mapping does.
    pub fn accepts(
        &mut self,
        u: usize,
        candidate: u32,
        state: &State,
        surplus: usize,
    ) -> Result<bool, Stopped> {
        let (query, v) = (self.query, self.space.candidates(u)[candidate as usize]);
        self.nodes[u] = ABSENT;
        if self.nodes.contains(&v) {
            return Ok(false);
        }
        (self.row[u], self.nodes[u]) = (candidate, v);
        let is_finished = state.rest(self.nodes.len()).is_empty();
        let induces = |w: usize| query.missing_between(u, v, w, self.nodes[w]).is_some();
        if (query.induced && !state.mapped.into_iter().all(induces)) || (is_finished && self.can_grow(state))
        {
            return Ok(false);
        }
        let Some(judge) = &mut self.judges[usize::from(is_finished)] else { return Ok(surplus == 0) };
        Ok(judge.surplus(&self.nodes, surplus)? == Some(surplus))
    }

    /// Whether a node that is left out could take a free graph node, and keep a relationship.
    fn can_grow(&self, state: &State) -> bool {
        let space = self.space;
        state.left_out.into_iter().any(|to| {
            (self.query.around[to] & state.mapped).into_iter().any(|from| {
                let list = space.lists[space.arcs[space.arc_between(from, to)].lists].of(self.row[from]);
                list.iter().any(|&x| !self.nodes.contains(&space.candidates(to)[x as usize]))
            })
        })
    }
}
