//! The filter: a fingerprint of each member's labelled paths, rings and forks, stored by column.
//!
//! A relaxation that occurs in a graph takes its own paths, rings and forks along, each to a different
//! one, so the graph has every bit that the relaxation has. That holds for the elements of the query
//! that fit exactly one label set or type; features through any other are left out. Direction and
//! property maps are ignored, which can only let more graphs pass. A member with too many features to
//! list gets every bit.

use nearmatch_base::{Control, Graph, Stopped, spread};

use super::relaxations::{EdgeList, EdgeSet};
use crate::{Members, Query};

pub const COLUMNS: usize = 1024;
pub const BLOCK_WORDS: usize = 8;
pub const BLOCK: usize = 64 * BLOCK_WORDS;
/// One bit for each of `BLOCK` consecutive members.
pub type Block = [u64; BLOCK_WORDS];

const LONGEST: usize = 6;
/// Features of up to this many relationships also have bits for occurring several times.
const COUNTED: usize = 2;
const MAX_STEPS: usize = 1 << 14;
const BASE: u64 = 0x9E37_79B9_7F4A_7C15;

fn mix(value: u64) -> u64 {
    let value = (value ^ value >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (value ^ value >> 29).wrapping_mul(0x94D0_49BB_1331_11EB)
}

/// The column that says that a feature occurs at least `times` times, if there is one.
fn column(feature: u64, times: usize) -> Option<usize> {
    matches!(times, 1..=4 | 6 | 8 | 12 | 16)
        .then(|| (mix(feature.wrapping_add(times as u64)) >> 40) as usize % COLUMNS)
}

/// A relationship seen from one end. In a query, `edge` is its position.
#[derive(Clone, Copy)]
struct Arc {
    to: u32,
    kind: u32,
    edge: u32,
}

/// A small graph without loops, and the walk that lists its features.
#[derive(Default)]
struct Walker {
    labels: Vec<u32>,
    offsets: Vec<u32>,
    arcs: Vec<Arc>,
    on_path: Vec<bool>,
    steps_left: usize,
}

/// A path's hash read from each end, and the edges on it.
#[derive(Clone, Copy)]
struct Path {
    start: u32,
    length: usize,
    forward: u64,
    backward: u64,
    power: u64,
    /// The hash of its relationships in any order.
    bag: u64,
    edges: EdgeSet,
}

impl Walker {
    fn clear(&mut self) {
        self.labels.clear();
        self.arcs.clear();
        self.offsets.clear();
        self.offsets.push(0);
    }

    fn add_node(&mut self, label: u32, arcs: impl Iterator<Item = Arc>) {
        self.labels.push(label);
        self.arcs.extend(arcs);
        self.offsets.push(self.arcs.len() as u32);
    }

    fn load(&mut self, graph: &Graph, nodes: std::ops::Range<u32>) {
        self.clear();
        for node in nodes.clone() {
            let slots = graph.slots(node).filter(|&slot| graph.neighbours[slot] != node);
            let arc =
                |slot| Arc { to: graph.neighbours[slot] - nodes.start, kind: graph.slot_type(slot), edge: 0 };
            self.add_node(graph.labels[node as usize], slots.map(arc));
        }
    }

    fn arcs_of(&self, node: u32) -> std::ops::Range<usize> {
        self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize
    }

    /// Reports each feature, whether it is counted, and its edges. Returns whether those were all.
    fn features(&mut self, report: &mut impl FnMut(u64, bool, EdgeSet)) -> bool {
        self.steps_left = MAX_STEPS;
        self.on_path.clear();
        self.on_path.resize(self.labels.len(), false);
        for start in 0..self.labels.len() as u32 {
            let label = mix(u64::from(self.labels[start as usize]) + 1);
            let path =
                Path { start, length: 0, forward: label, backward: label, power: BASE, bag: 0, edges: 0 };
            self.forks(start, label, report);
            self.walk(start, path, report);
        }
        self.steps_left > 0
    }

    fn forks(&mut self, centre: u32, label: u64, report: &mut impl FnMut(u64, bool, EdgeSet)) {
        let arcs =
            &self.arcs[self.offsets[centre as usize] as usize..self.offsets[centre as usize + 1] as usize];
        self.steps_left = self.steps_left.saturating_sub(arcs.len().saturating_pow(3) / 6);
        if self.steps_left == 0 {
            return;
        }
        let hash =
            |arc: &Arc| mix(u64::from(arc.kind) << 32 | u64::from(self.labels[arc.to as usize]) ^ BASE);
        for (i, a) in arcs.iter().enumerate() {
            for (j, b) in arcs[..i].iter().enumerate() {
                for c in &arcs[..j] {
                    let feature = [a, b, c].into_iter().fold(label, |sum, arc| sum.wrapping_add(hash(arc)));
                    report(feature, true, 1 << a.edge | 1 << b.edge | 1 << c.edge);
                }
            }
        }
    }

    fn walk(&mut self, node: u32, path: Path, report: &mut impl FnMut(u64, bool, EdgeSet)) {
        self.on_path[node as usize] = true;
        for position in self.arcs_of(node) {
            let arc = self.arcs[position];
            let closes = arc.to == path.start && path.length >= 2;
            if self.steps_left == 0 || self.on_path[arc.to as usize] && !closes {
                continue;
            }
            self.steps_left -= 1;
            let (kind, label) = (mix(!u64::from(arc.kind)), mix(u64::from(self.labels[arc.to as usize]) + 1));
            let (bag, edges) = (path.bag.wrapping_add(kind).wrapping_add(label), path.edges | 1 << arc.edge);
            if closes {
                report(bag, false, edges);
                continue;
            }
            let longer = Path {
                start: path.start,
                length: path.length + 1,
                forward: (path.forward.wrapping_mul(BASE).wrapping_add(kind))
                    .wrapping_mul(BASE)
                    .wrapping_add(label),
                backward: path
                    .backward
                    .wrapping_add(path.power.wrapping_mul(kind.wrapping_add(BASE.wrapping_mul(label)))),
                power: path.power.wrapping_mul(BASE.wrapping_mul(BASE)),
                bag,
                edges,
            };
            if arc.to > path.start {
                report(longer.forward.min(longer.backward), longer.length <= COUNTED, edges);
            }
            if longer.length < LONGEST {
                self.walk(arc.to, longer, report);
            }
        }
        self.on_path[node as usize] = false;
    }
}

/// The fingerprints of all members: per block of members, `COLUMNS` blocks of bits.
pub fn fingerprints(members: &Members, control: &Control) -> Result<Vec<Block>, Stopped> {
    let blocks = members.count().div_ceil(BLOCK);
    let start = || (Walker::default(), Vec::new(), Vec::new());
    let states = spread(control, blocks, start, |(walker, counted, done), block, ticker| {
        let mut columns = vec![[0; BLOCK_WORDS]; COLUMNS];
        for member in block * BLOCK..members.count().min((block + 1) * BLOCK) {
            let mut set = |column: usize| columns[column][member % BLOCK / 64] |= 1 << (member % 64);
            counted.clear();
            let listed = members.slots(member).len() < MAX_STEPS && {
                walker.load(&members.graph, members.nodes(member));
                walker.features(&mut |feature, is_counted, _| match is_counted {
                    true => counted.push(feature),
                    false => column(feature, 1).into_iter().for_each(&mut set),
                })
            };
            counted.sort_unstable();
            for run in counted.chunk_by(|a, b| a == b) {
                (1..=run.len()).filter_map(|times| column(run[0], times)).for_each(&mut set);
            }
            if !listed {
                (0..COLUMNS).for_each(set);
            }
            ticker.tick(COLUMNS + 4 * (MAX_STEPS - walker.steps_left))?;
        }
        done.push((block, columns));
        Ok(())
    });
    let mut done: Vec<_> = states.into_iter().flat_map(|state| state.2).collect();
    done.sort_unstable_by_key(|block| block.0);
    if done.len() == blocks { Ok(done.into_iter().flat_map(|block| block.1).collect()) } else { Err(Stopped) }
}

/// A column that a relaxation needs if it has at least `times` of `occurrences` whole.
struct Demand {
    column: u16,
    times: usize,
    occurrences: std::ops::Range<usize>,
}

/// The features of a query, the rarest first.
pub struct Demands {
    demands: Vec<Demand>,
    occurrences: Vec<(u64, bool, EdgeSet)>,
}

impl Demands {
    pub fn new(query: &Query, edge_list: &EdgeList, population: &[u32]) -> Self {
        let label = |node| query.of_node(node).only_code();
        let kind = |bundle: u32| {
            let relationships = &query.shape.bundles[bundle as usize].relationships;
            let mut codes = relationships.iter().map(|&r| query.of_relationship(r).only_code());
            codes.next().flatten().filter(|&first| codes.all(|code| code == Some(first)))
        };
        let labels: Vec<_> = (0..query.shape.node_count() as u32).map(label).collect();
        let mut walker = Walker::default();
        walker.clear();
        for (node, own) in (0..).zip(&labels) {
            let arcs = super::relaxations::each(edge_list.around[node as usize]).filter_map(|position| {
                let edge = edge_list.edges[position];
                let to = edge.ends[0] ^ edge.ends[1] ^ node;
                let definite =
                    edge.height == 1 && to != node && own.is_some() && labels[to as usize].is_some();
                Some(Arc { to, kind: kind(edge.bundle).filter(|_| definite)?, edge: position as u32 })
            });
            walker.add_node(own.unwrap_or(0), arcs);
        }
        let mut occurrences = Vec::new();
        walker.features(&mut |feature, counted, edges| occurrences.push((feature, counted, edges)));
        occurrences.sort_unstable_by_key(|occurrence| (occurrence.0, occurrence.1));

        let (mut demands, mut start) = (Vec::new(), 0);
        for run in occurrences.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            for times in 1..=if run[0].1 { run.len() } else { 1 } {
                let occurrences = start..start + run.len();
                demands.extend(column(run[0].0, times).map(|c| Demand {
                    column: c as u16,
                    times,
                    occurrences,
                }));
            }
            start += run.len();
        }
        demands.sort_by_key(|demand| population[demand.column as usize]);
        Self { demands, occurrences }
    }

    /// The columns that a graph must have to contain a relaxation, the rarest first.
    pub fn of(&self, part: EdgeSet) -> impl Iterator<Item = u16> {
        let needed = move |demand: &&Demand| {
            let whole = self.occurrences[demand.occurrences.clone()].iter().filter(|o| o.2 & !part == 0);
            whole.take(demand.times).count() == demand.times
        };
        self.demands.iter().filter(needed).map(|demand| demand.column)
    }

    pub fn work(&self) -> usize {
        self.occurrences.len()
    }
}
