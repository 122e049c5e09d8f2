//! The graph as a watch holds it: who is joined to whom, and what the pattern reads of each element.

use std::hint::black_box;
use std::mem::swap;

use nearmatch_base::{ABSENT, Graph, Link};
use nearmatch_matching::conditions::Column;

use crate::adjacency::Adjacency;
use crate::ordered::{Entry, Ordered, key_of};

/// The ends of a relationship that does not exist.
pub const NOWHERE: [u32; 2] = [ABSENT; 2];

const READ_AHEAD: usize = 32;

/// A value per row in each of its arrays.
#[derive(Clone, Default)]
pub struct Attributes {
    /// Whether a row passes some tests. A node that does not exist passes none.
    pub masks: Vec<Vec<bool>>,
    /// The tags and bits of a [`Column`].
    pub columns: Vec<(Vec<u8>, Vec<i64>)>,
}

impl Attributes {
    fn grow(&mut self, rows: usize) {
        self.masks.iter_mut().for_each(|mask| mask.resize(rows, false));
        for (tags, bits) in &mut self.columns {
            tags.resize(rows, 0);
            bits.resize(rows, 0);
        }
    }

    fn is_same(&self, row: usize, other: &Self, theirs: usize) -> bool {
        self.masks.iter().zip(&other.masks).all(|(a, b)| a[row] == b[theirs])
            && self
                .columns
                .iter()
                .zip(&other.columns)
                .all(|(a, b)| (a.0[row], a.1[row]) == (b.0[theirs], b.1[theirs]))
    }

    fn exchange(&mut self, row: usize, other: &mut Self, theirs: usize) {
        self.masks.iter_mut().zip(&mut other.masks).for_each(|(a, b)| swap(&mut a[row], &mut b[theirs]));
        for (a, b) in self.columns.iter_mut().zip(&mut other.columns) {
            swap(&mut a.0[row], &mut b.0[theirs]);
            swap(&mut a.1[row], &mut b.1[theirs]);
        }
    }

    /// The same with each row twice, so that a node's position finds it.
    fn by_position(self) -> Self {
        fn doubled<T: Copy>(values: Vec<T>) -> Vec<T> {
            values.into_iter().flat_map(|value| [value; 2]).collect()
        }
        Self {
            masks: self.masks.into_iter().map(doubled).collect(),
            columns: self.columns.into_iter().map(|(tags, bits)| (doubled(tags), doubled(bits))).collect(),
        }
    }

    pub(crate) fn column(&self, column: usize) -> Column<'_> {
        let (tags, bits) = &self.columns[column];
        Column { tags, bits }
    }

    fn bytes(&self) -> usize {
        let masks: usize = self.masks.iter().map(Vec::capacity).sum();
        masks + self.columns.iter().map(|(tags, bits)| tags.capacity() + 8 * bits.capacity()).sum::<usize>()
    }
}

/// The other version of some nodes, or of some relationships.
pub struct Rows {
    /// Each element's place, or for a node its position, with its row in `attributes`.
    pub(crate) elements: Vec<(u32, usize)>,
    pub(crate) attributes: Attributes,
}

/// For some elements, the version that the store does not have at present.
pub struct Edit {
    pub(crate) nodes: Rows,
    pub(crate) relationships: Rows,
    /// By row of `relationships`.
    pub(crate) ends: Vec<[u32; 2]>,
    /// By element, whether the store has the new version.
    is_made: Vec<bool>,
}

impl Edit {
    /// Takes distinct places with a row of attributes for each, and the places of the relationships' ends.
    pub fn new(nodes: (&[u32], Attributes), relationships: (&[u32], Attributes), ends: &[[u32; 2]]) -> Self {
        let rows = |(places, attributes): (&[u32], Attributes), factor: u32| Rows {
            elements: places.iter().map(|&place| factor * place).zip(0..).collect(),
            attributes,
        };
        let ends = ends.iter().map(|&ends| if ends == NOWHERE { ends } else { ends.map(|place| 2 * place) });
        let is_made = vec![false; nodes.0.len() + relationships.0.len()];
        Self { is_made, nodes: rows(nodes, 2), relationships: rows(relationships, 1), ends: ends.collect() }
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.elements.len() + self.relationships.elements.len()
    }

    /// Whether one of its elements is a node that it leaves passing no mask.
    pub(crate) fn drops_node(&self, at: usize) -> bool {
        let masks = &self.nodes.attributes.masks;
        self.nodes.elements.get(at).is_some_and(|&(_, row)| !masks.iter().any(|mask| mask[row]))
    }

    /// Whether one of its elements is a node, which come first, with its position or place, and its row.
    pub(crate) fn element(&self, at: usize) -> (bool, u32, usize) {
        let nodes = &self.nodes.elements;
        let (element, row) =
            nodes.get(at).copied().unwrap_or_else(|| self.relationships.elements[at - nodes.len()]);
        (at < nodes.len(), element, row)
    }
}

pub struct Store {
    pub(crate) adjacency: Adjacency,
    /// With the relationships' column that gives the order.
    pub(crate) ordered: Option<(Ordered, usize)>,
    pub(crate) nodes: Attributes,
    pub(crate) relationships: Attributes,
    /// The positions of each relationship's source and target.
    pub(crate) ends: Vec<[u32; 2]>,
    /// For each column that a condition reads, whether it is of nodes.
    of_nodes: Vec<bool>,
}

impl Store {
    pub fn new(
        graph: &Graph,
        [nodes, relationships]: [Attributes; 2],
        of_nodes: Vec<bool>,
        key: Option<usize>,
    ) -> Self {
        let adjacency = Adjacency::new(graph);
        let mut ends = vec![NOWHERE; graph.types.len()];
        for node in 0..graph.node_count() as u32 {
            for slot in graph.slots(node).filter(|&slot| graph.link(slot).outgoing()) {
                ends[graph.link(slot).relationship() as usize] = [2 * node, 2 * graph.neighbours[slot]];
            }
        }
        let ordered = key.map(|key| {
            let column = relationships.column(key);
            (Ordered::new(&adjacency.view(), |relationship| key_of(column.get(relationship))), key)
        });
        Self { adjacency, ordered, nodes: nodes.by_position(), relationships, ends, of_nodes }
    }

    pub fn bytes(&self) -> usize {
        let ordered = self.ordered.as_ref().map_or(0, |(ordered, _)| ordered.bytes());
        self.adjacency.bytes()
            + ordered
            + self.nodes.bytes()
            + self.relationships.bytes()
            + 8 * self.ends.capacity()
    }

    pub(crate) fn columns(&self) -> Vec<Column<'_>> {
        let mut next = [0, 0];
        let column = |&of_nodes: &bool| {
            next[usize::from(of_nodes)] += 1;
            [&self.relationships, &self.nodes][usize::from(of_nodes)].column(next[usize::from(of_nodes)] - 1)
        };
        self.of_nodes.iter().map(column).collect()
    }

    /// Adds the places that an edit fills, as elements that do not exist.
    pub(crate) fn make_room(&mut self, edit: &Edit) {
        let beyond =
            |rows: &Rows| rows.elements.iter().map(|&(element, _)| element as usize + 1).max().unwrap_or(0);
        let positions = beyond(&edit.nodes).next_multiple_of(2);
        if positions > self.adjacency.view().node_count() {
            self.adjacency.grow(positions);
            self.nodes.grow(positions);
            self.ordered.iter_mut().for_each(|(ordered, _)| ordered.grow(positions));
        }
        let places = beyond(&edit.relationships);
        if places > self.ends.len() {
            self.relationships.grow(places);
            self.ends.resize(places, NOWHERE);
        }
    }

    /// Takes out of an edit the elements that it leaves as they are, as far as the pattern can tell.
    pub(crate) fn trim(&self, edit: &mut Edit) {
        let Edit { nodes, relationships, ends, .. } = edit;
        nodes.elements.retain(|&(v, row)| !self.nodes.is_same(v as usize, &nodes.attributes, row));
        relationships.elements.retain(|&(e, row)| {
            self.ends[e as usize] != ends[row]
                || !self.relationships.is_same(e as usize, &relationships.attributes, row)
        });
    }

    /// Makes or unmakes an edit: its nodes, and the relationships whose ends matter in either version.
    pub(crate) fn switch(&mut self, edit: &mut Edit, is_made: bool, matters: impl Fn([u32; 2]) -> bool) {
        let is_due = |&at: &usize| {
            let (is_node, e, row) = edit.element(at);
            let versions =
                || [self.ends[e as usize], edit.ends[row]].into_iter().filter(|&ends| ends != NOWHERE);
            edit.is_made[at] != is_made && (is_node || versions().any(&matters))
        };
        let due: Vec<_> = (0..edit.len()).filter(is_due).collect();
        for some in due.chunks(READ_AHEAD) {
            self.read_ahead(
                some.iter().map(|&at| edit.element(at)).filter(|it| !it.0).map(|it| edit.ends[it.2]),
            );
            some.iter().for_each(|&at| self.exchange(edit, at));
        }
    }

    /// Fetches the lists of some relationships' ends, so that the waits for memory overlap.
    fn read_ahead(&self, ends: impl Iterator<Item = [u32; 2]>) {
        let graph = self.adjacency.view();
        let touch = |v: u32| {
            let around = graph.around(v);
            let lists =
                self.ordered.iter().flat_map(|(lists, _)| [false, true].map(|way| lists.list(v, way).back()));
            let link = graph.slots(v).next_back().map_or(0, |slot| graph.links[slot]);
            lists
                .flatten()
                .fold(link ^ around.get(around.len() / 2).unwrap_or(&0), |sum, last| sum ^ last.neighbour)
        };
        black_box(ends.flatten().filter(|&v| v != ABSENT).fold(0, |sum, v| sum ^ touch(v)));
    }

    /// Exchanges the two versions of one of an edit's elements.
    pub(crate) fn exchange(&mut self, edit: &mut Edit, at: usize) {
        edit.is_made[at] ^= true;
        let (is_node, element, row) = edit.element(at);
        if is_node {
            return self.nodes.exchange(element as usize, &mut edit.nodes.attributes, row);
        }
        self.each_slot(element, Adjacency::remove, Ordered::remove);
        self.relationships.exchange(element as usize, &mut edit.relationships.attributes, row);
        swap(&mut self.ends[element as usize], &mut edit.ends[row]);
        self.each_slot(element, Adjacency::insert, Ordered::insert);
    }

    fn each_slot(
        &mut self,
        e: u32,
        in_adjacency: impl Fn(&mut Adjacency, u32, u32, Link),
        in_order: impl Fn(&mut Ordered, u32, Entry),
    ) {
        let [source, target] = self.ends[e as usize];
        let slots = [(source, target, Link(2 * e + 1)), (target, source, Link(2 * e))];
        let count = if source == ABSENT { 0 } else { 1 + usize::from(source != target) };
        for &(node, neighbour, link) in &slots[..count] {
            in_adjacency(&mut self.adjacency, node, neighbour, link);
            if let Some((ordered, key)) = self.ordered.as_mut().filter(|_| source != target) {
                let key = key_of(self.relationships.column(*key).get(e));
                in_order(ordered, node, Entry { key, neighbour, link });
            }
        }
    }
}
