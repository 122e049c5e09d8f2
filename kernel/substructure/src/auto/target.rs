//! One member as bit masks: the nodes that pass each test of the query, and per node the neighbours
//! over which each kind of rung holds. A step of the search is then three ANDs.

use std::ops::{BitAnd, BitOrAssign};

use super::relaxations::Ladder;
use crate::{Members, Query};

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
enum RungTest {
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

/// The distinct tables that a query needs.
pub struct Tables {
    pub of_node: Vec<u16>,
    /// Per rung, its table as seen from each of its ends.
    pub of_rung: Vec<[u16; 2]>,
    node_tests: Vec<u32>,
    rung_tests: Vec<RungTest>,
}

fn intern<T: PartialEq>(known: &mut Vec<T>, value: T) -> u16 {
    known.iter().position(|other| *other == value).unwrap_or_else(|| {
        known.push(value);
        known.len() - 1
    }) as u16
}

impl Tables {
    pub fn new(query: &Query, ladder: &Ladder) -> Self {
        let (mut node_tests, mut rung_tests) = (Vec::new(), Vec::new());
        let of_node = query.node_test.iter().zip(&ladder.around);
        let of_node =
            of_node.map(|(&test, &rungs)| if rungs == 0 { 0 } else { intern(&mut node_tests, test) });
        let of_rung = ladder.rungs.iter().map(|rung| {
            rung.ends.map(|from| {
                let test = match query.shape.bundles[rung.bundle as usize].relationships[..] {
                    [only] => {
                        let (any, out) =
                            (!query.directed[only as usize], query.shape.ends[only as usize][0] == from);
                        RungTest::Single {
                            test: query.relationship_test[only as usize],
                            ways: [any || !out, any || out],
                        }
                    }
                    _ => RungTest::Bundled { bundle: rung.bundle, from, height: rung.height },
                };
                intern(&mut rung_tests, test)
            })
        });
        Self { of_node: of_node.collect(), of_rung: of_rung.collect(), node_tests, rung_tests }
    }
}

#[derive(Default)]
pub struct Target<const W: usize> {
    /// Per node table and least degree.
    pub nodes: Vec<[Set<W>; DEGREES]>,
    /// Per rung table, `Set::CAPACITY` rows.
    pub rows: Vec<Set<W>>,
    owners: Vec<u8>,
}

impl<const W: usize> Target<W> {
    /// Fills the tables for a member of at most `Set::CAPACITY` nodes, and returns the set of them all.
    pub fn load(&mut self, query: &Query, tables: &Tables, members: &Members, member: usize) -> Set<W> {
        let graph = &members.graph;
        let (nodes, slots) = (members.nodes(member), members.slots(member));
        let (first, count) = (nodes.start as usize, nodes.len());
        let offsets = &graph.offsets[first..=first + count];

        // Flat loops over the slots: a loop per node would mispredict its end at every node.
        self.owners.clear();
        self.owners.resize(slots.len() + 1, 0);
        let mut degrees = [Set::EMPTY; DEGREES];
        for (node, bounds) in offsets.windows(2).enumerate() {
            degrees[((bounds[1] - bounds[0]) as usize).min(DEGREES - 1)].insert_if(true, node);
            self.owners[bounds[0] as usize - slots.start] = node as u8;
        }
        for degree in (1..DEGREES).rev() {
            let higher = degrees[degree];
            degrees[degree - 1] |= higher;
        }
        let mut owner = 0;
        for start in &mut self.owners {
            owner = owner.max(*start);
            *start = owner;
        }

        self.nodes.clear();
        for &test in &tables.node_tests {
            let (test, mut passing) = (&query.node_tests[test as usize], Set::EMPTY);
            for (local, node) in nodes.clone().enumerate() {
                passing.insert_if(test.passes(graph.labels, node), local);
            }
            self.nodes.push(degrees.map(|enough| enough & passing));
        }

        self.rows.resize(tables.rung_tests.len() * Set::<W>::CAPACITY, Set::EMPTY);
        for (test, rows) in tables.rung_tests.iter().zip(self.rows.chunks_exact_mut(Set::<W>::CAPACITY)) {
            rows[..count].fill(Set::EMPTY);
            match *test {
                RungTest::Single { test, ways } => {
                    let test = &query.relationship_tests[test as usize];
                    let around = graph.neighbours[slots.clone()].iter().zip(&graph.links[slots.clone()]);
                    for ((&other, &link), &owner) in around.zip(&self.owners) {
                        let holds = ways[link as usize & 1] & test.passes(graph.types, link >> 1);
                        rows[owner as usize % Set::<W>::CAPACITY].insert_if(holds, other as usize - first);
                    }
                }
                RungTest::Bundled { bundle, from, height } => {
                    let bundle = &query.shape.bundles[bundle as usize];
                    for (node, row) in nodes.clone().zip(rows) {
                        for (other, slots) in graph.runs(node).filter(|run| run.1.len() >= height as usize) {
                            let holds = query.shape.kept(bundle, from, query, graph, slots) >= height;
                            row.insert_if(holds, other as usize - first);
                        }
                    }
                }
            }
        }
        degrees[0]
    }
}
