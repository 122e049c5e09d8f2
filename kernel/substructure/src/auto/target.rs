//! One member as bit masks: the nodes that pass each test of the query, and per node the neighbours
//! over which each kind of edge holds. A step of the search is then three ANDs.

use std::ops::{BitAnd, BitOrAssign};

use super::relaxations::EdgeList;
use crate::{Members, Query, Test};

/// Degrees from this one up are not told apart.
pub const DEGREES: usize = 8;

/// A set of one member's nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Set<const W: usize>([u64; W]);

impl<const W: usize> Set<W> {
    pub const EMPTY: Self = Self([0; W]);
    pub const CAPACITY: usize = 64 * W;

    #[inline]
    pub fn insert_if(&mut self, condition: bool, node: usize) {
        self.0[node / 64 % W] |= u64::from(condition) << (node % 64);
    }

    #[inline]
    pub fn contains(&self, node: usize) -> bool {
        self.0[node / 64 % W] >> (node % 64) & 1 == 1
    }

    #[inline]
    pub fn without(mut self, node: usize) -> Self {
        self.0[node / 64 % W] &= !(1 << (node % 64));
        self
    }

    #[inline]
    pub fn pop(&mut self) -> Option<usize> {
        let word = self.0.iter().position(|&word| word != 0)?;
        let bit = self.0[word].trailing_zeros() as usize;
        self.0[word] &= self.0[word] - 1;
        Some(64 * word + bit)
    }
}

impl<const W: usize> Default for Set<W> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<const W: usize> BitAnd for Set<W> {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl<const W: usize> BitOrAssign for Set<W> {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 = std::array::from_fn(|word| self.0[word] | other.0[word]);
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum EdgeTest {
    /// A relationship on its own, and whether it may come in and go out.
    Single {
        test: u32,
        ways: [bool; 2],
    },
    Bundled {
        bundle: u32,
        from: u32,
        height: u32,
    },
}

/// Tests that no code passes two of, so one look-up says which table an element goes into.
struct Layer {
    /// Per code, its table, or the spare one after the last. For relationships: per type and way.
    table: Vec<u16>,
    /// The test whose property map applies, in a layer that holds nothing else.
    masked_by: Option<u32>,
}

impl Layer {
    fn add(layers: &mut Vec<Layer>, table: u16, spare: u16, passes: &[bool], masked_by: Option<u32>) {
        let has_room = |layer: &Layer| {
            layer.masked_by.or(masked_by).is_none()
                && layer.table.iter().zip(passes).all(|(&taken, &passes)| !passes || taken == spare)
        };
        let position = layers.iter().position(has_room).unwrap_or_else(|| {
            layers.push(Layer { table: vec![spare; passes.len()], masked_by });
            layers.len() - 1
        });
        layers[position].table.iter_mut().zip(passes).filter(|code| *code.1).for_each(|code| *code.0 = table);
    }
}

/// The distinct tables that a query needs.
pub struct Tables {
    pub of_node: Vec<u16>,
    /// Per edge, its table as seen from each of its ends.
    pub of_edge: Vec<[u16; 2]>,
    node_tables: usize,
    edge_tests: Vec<EdgeTest>,
    node_layers: Vec<Layer>,
    edge_layers: Vec<Layer>,
}

fn intern<T: PartialEq>(known: &mut Vec<T>, value: T) -> u16 {
    known.iter().position(|other| *other == value).unwrap_or_else(|| {
        known.push(value);
        known.len() - 1
    }) as u16
}

impl Tables {
    pub fn new(query: &Query, edge_list: &EdgeList) -> Self {
        let (mut node_tests, mut edge_tests) = (Vec::new(), Vec::new());
        let of_node = query.node_test.iter().zip(&edge_list.around);
        let of_node =
            of_node.map(|(&test, &edges)| if edges == 0 { 0 } else { intern(&mut node_tests, test) });
        let of_edge = edge_list.edges.iter().map(|edge| {
            edge.ends.map(|from| {
                let test = match query.shape.bundles[edge.bundle as usize].relationships[..] {
                    [only] => {
                        let (any, out) =
                            (!query.directed[only as usize], query.shape.ends[only as usize][0] == from);
                        EdgeTest::Single {
                            test: query.relationship_test[only as usize],
                            ways: [any || !out, any || out],
                        }
                    }
                    _ => EdgeTest::Bundled { bundle: edge.bundle, from, height: edge.height },
                };
                intern(&mut edge_tests, test)
            })
        });
        let (of_node, of_edge) = (of_node.collect(), of_edge.collect());

        let (mut node_layers, mut edge_layers) = (Vec::new(), Vec::new());
        for (table, &test) in (0..).zip(&node_tests) {
            let Test { codes, rows } = query.node_tests[test as usize];
            Layer::add(&mut node_layers, table, node_tests.len() as u16, codes, rows.map(|_| test));
        }
        for (table, &edge_test) in (0..).zip(&edge_tests) {
            if let EdgeTest::Single { test, ways } = edge_test {
                let Test { codes, rows } = query.relationship_tests[test as usize];
                let passes: Vec<_> = codes.iter().flat_map(|&passes| ways.map(|way| way && passes)).collect();
                Layer::add(&mut edge_layers, table, edge_tests.len() as u16, &passes, rows.map(|_| test));
            }
        }
        Self { of_node, of_edge, node_tables: node_tests.len(), edge_tests, node_layers, edge_layers }
    }
}

#[derive(Default)]
pub struct Target<const W: usize> {
    /// Per node table, the nodes that pass.
    pub nodes: Vec<Set<W>>,
    /// Per degree, the nodes that have at least that.
    pub degrees: [Set<W>; DEGREES],
    /// Per edge table, `Set::CAPACITY` rows.
    pub rows: Vec<Set<W>>,
    /// Per slot, its owner if it is that node's first, and else 0.
    starts: Vec<u8>,
}

impl<const W: usize> Target<W> {
    /// Fills the tables for a member of at most `Set::CAPACITY` nodes.
    ///
    /// This costs as much as the search, so its loops have no branch that depends on the data.
    pub fn load(&mut self, query: &Query, tables: &Tables, members: &Members, member: usize) {
        let graph = &members.graph;
        let (nodes, slots) = (members.nodes(member), members.slots(member));
        let (first, count) = (nodes.start as usize, nodes.len());

        self.starts.clear();
        self.starts.resize(slots.len() + 1, 0);
        let mut degrees = [Set::EMPTY; DEGREES];
        for (node, bounds) in graph.offsets[first..=first + count].windows(2).enumerate() {
            degrees[((bounds[1] - bounds[0]) as usize).min(DEGREES - 1)].insert_if(true, node);
            self.starts[bounds[0] as usize - slots.start] = node as u8;
        }
        for degree in (1..DEGREES).rev() {
            let higher = degrees[degree];
            degrees[degree - 1] |= higher;
        }
        self.degrees = degrees;

        self.nodes.clear();
        self.nodes.resize(tables.node_tables + 1, Set::EMPTY);
        for layer in &tables.node_layers {
            let mask = layer.masked_by.and_then(|test| query.node_tests[test as usize].rows);
            for (node, &label) in graph.labels[first..first + count].iter().enumerate() {
                let passes = mask.is_none_or(|mask| mask[first + node]);
                self.nodes[layer.table[label as usize] as usize].insert_if(passes, node);
            }
        }

        self.rows.resize((tables.edge_tests.len() + 1) * Set::<W>::CAPACITY, Set::EMPTY);
        for (test, rows) in tables.edge_tests.iter().zip(self.rows.chunks_exact_mut(Set::<W>::CAPACITY)) {
            rows[..count].fill(Set::EMPTY);
            if let EdgeTest::Bundled { bundle, from, height } = *test {
                let bundle = &query.shape.bundles[bundle as usize];
                for (node, row) in nodes.clone().zip(rows) {
                    for (other, slots) in graph.runs(node).filter(|run| run.1.len() >= height as usize) {
                        let holds = query.shape.kept(bundle, from, query, graph, slots) >= height;
                        row.insert_if(holds, other as usize - first);
                    }
                }
            }
        }
        let (rows, types) = (&mut self.rows[..], graph.types);
        for Layer { table, masked_by } in &tables.edge_layers {
            let (table, mask) =
                (&table[..], masked_by.and_then(|test| query.relationship_tests[test as usize].rows));
            let around = graph.neighbours[slots.clone()].iter().zip(&graph.links[slots.clone()]);
            let mut owner = 0;
            for ((&other, &link), &start) in around.zip(&self.starts) {
                owner = owner.max(start as usize);
                let relationship = link as usize / 2;
                let table = table[2 * types[relationship] as usize + link as usize % 2] as usize;
                let passes = mask.is_none_or(|mask| mask[relationship]);
                rows[table * Set::<W>::CAPACITY + owner].insert_if(passes, other as usize - first);
            }
        }
    }
}
