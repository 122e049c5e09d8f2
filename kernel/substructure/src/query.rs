//! A pattern, as tables of the codes and rows of one collection that fit its elements.

use nearmatch_base::{Graph, Link};

use crate::{Fit, Members, Shape};

/// Passes an element whose label or type code is marked, and whose row is too.
#[derive(Clone, Copy, Debug)]
pub struct Test<'a> {
    pub codes: &'a [bool],
    pub rows: Option<&'a [bool]>,
}

impl Test<'_> {
    #[inline]
    pub fn passes(&self, codes: &[u32], row: u32) -> bool {
        self.codes[codes[row as usize] as usize] && self.rows.is_none_or(|rows| rows[row as usize])
    }

    /// The code that passes, if exactly one does.
    pub fn only_code(&self) -> Option<u32> {
        let mut passing = (0..).zip(self.codes).filter(|(_, passes)| **passes);
        passing.next().filter(|_| passing.next().is_none()).map(|(code, _)| code)
    }
}

pub struct Query<'a> {
    pub shape: Shape,
    /// The distinct tests, which elements share.
    pub node_tests: Vec<Test<'a>>,
    pub relationship_tests: Vec<Test<'a>>,
    /// Per element, the position of its test.
    pub node_test: Vec<u32>,
    pub relationship_test: Vec<u32>,
    /// Per relationship, whether both it and the collection have a direction.
    pub directed: Vec<bool>,
}

impl Query<'_> {
    #[inline]
    pub fn of_node(&self, node: u32) -> &Test<'_> {
        &self.node_tests[self.node_test[node as usize] as usize]
    }

    #[inline]
    pub fn of_relationship(&self, relationship: u32) -> &Test<'_> {
        &self.relationship_tests[self.relationship_test[relationship as usize] as usize]
    }

    /// An upper bound on the relationships that a member keeps: those of its own that some test passes.
    pub fn most_kept(&self, members: &Members, member: usize) -> u32 {
        let graph = &members.graph;
        let useful = |link: &Link| {
            link.outgoing()
                && self.relationship_tests.iter().any(|test| test.passes(graph.types, link.relationship()))
        };
        members.slots(member).map(|slot| graph.link(slot)).filter(useful).take(self.shape.ends.len()).count()
            as u32
    }

    /// Per bundle, about how many relationships of the collection fit it.
    pub fn frequencies(&self, members: &Members) -> Vec<u32> {
        let mut known = std::collections::BTreeMap::new();
        let frequency = |bundle: &crate::shape::Bundle| {
            let [a, b] = bundle.ends.map(|end| self.node_test[end as usize] as usize);
            let kind = self.relationship_test[bundle.relationships[0] as usize] as usize;
            *known.entry((a.min(b), kind, a.max(b))).or_insert_with(|| {
                let tests = [self.node_tests[a], self.relationship_tests[kind], self.node_tests[b]];
                let [a, kind, b] = tests.map(|test| move |code: u32| test.codes[code as usize]);
                // A property map is taken to pass one row in four.
                members.frequency(a, kind, b) >> (2 * tests.iter().filter(|test| test.rows.is_some()).count())
            })
        };
        self.shape.bundles.iter().map(frequency).collect()
    }
}

impl Fit for Query<'_> {
    #[inline]
    fn node(&self, wanted: u32, graph: &Graph, node: u32) -> bool {
        self.of_node(wanted).passes(graph.labels, node)
    }

    #[inline]
    fn relationship(&self, wanted: u32, graph: &Graph, link: Link) -> bool {
        (link.outgoing() || !self.directed[wanted as usize])
            && self.of_relationship(wanted).passes(graph.types, link.relationship())
    }
}
