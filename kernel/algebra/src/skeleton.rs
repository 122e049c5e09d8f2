//! A multigraph as a simple undirected graph, with its nodes numbered by ascending degree.
//!
//! All that a pattern can tell of the relationships between two nodes is their *class*: how many there are of
//! each kind and direction, up to a cap. A node's class is its own kind and the class of its loops.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::OnceLock;

use nearmatch_base::{ABSENT, Graph, Stopped, Ticker};

/// About so many nodes have their triangles counted, for the estimate.
const SAMPLED_NODES: usize = 256;
const LOOKAHEAD: usize = 8;

/// What a pattern tells apart.
pub struct Kinds<'a> {
    /// Per node, a small number, or [`ABSENT`] to leave it out. `None` gives all the kind 0.
    pub nodes: Option<&'a [u32]>,
    /// The same per relationship.
    pub relationships: Option<&'a [u32]>,
    pub directed: bool,
    pub loops: bool,
    /// More parallel relationships of one kind and direction count as so many.
    pub cap: usize,
    pub most_classes: usize,
}

/// Per relationship and ascending, twice its kind, plus 1 if it is directed and starts at this end.
pub type Bundle = Vec<u32>;

pub struct NodeClass {
    pub kind: u32,
    pub loops: Bundle,
    pub size: usize,
}

/// What the costs of a program are estimated from.
#[derive(Clone, Copy, Default)]
pub struct Statistics {
    pub greatest_degree: usize,
    /// The sum of the squared degrees.
    pub wedges: f64,
    /// The paths of two steps whose first node is the highest.
    pub descending_wedges: f64,
    /// The paths of two steps that rise twice.
    pub rising_wedges: f64,
    /// Estimated from a sample.
    pub triangles: f64,
}

#[derive(Default)]
pub struct Skeleton {
    /// Per node, its position in the graph.
    pub positions: Vec<u32>,
    offsets: Vec<u32>,
    /// Per node, its first slot that leads to a higher node.
    rises: Vec<u32>,
    /// Per slot, ascending within a node.
    pub neighbours: Vec<u32>,
    pub slot_classes: Vec<u16>,
    pub node_classes: Vec<u16>,
    pub bundles: Vec<Bundle>,
    /// Per entry of `bundles`, its number of slots.
    pub bundle_sizes: Vec<usize>,
    pub classes_of_nodes: Vec<NodeClass>,
    pub statistics: Statistics,
    mirrors: OnceLock<Vec<u32>>,
}

/// Numbers lists in the order in which they are first seen.
#[derive(Default)]
struct Classes {
    lists: Vec<Vec<u32>>,
    sizes: Vec<usize>,
    singles: Vec<u32>,
    others: HashMap<Vec<u32>, u32>,
}

impl Classes {
    #[inline]
    fn number(&mut self, list: &[u32]) -> u16 {
        let known = match *list {
            [only] => self.singles.get(only as usize).copied().filter(|&class| class != ABSENT),
            _ => self.others.get(list).copied(),
        };
        let class = known.unwrap_or_else(|| self.add(list));
        self.sizes[class as usize] += 1;
        class as u16
    }

    #[cold]
    fn add(&mut self, list: &[u32]) -> u32 {
        let class = self.lists.len() as u32;
        if let [only] = *list {
            self.singles.resize(self.singles.len().max(only as usize + 1), ABSENT);
            self.singles[only as usize] = class;
        } else {
            self.others.insert(list.to_vec(), class);
        }
        self.lists.push(list.to_vec());
        self.sizes.push(0);
        class
    }
}

impl Kinds<'_> {
    #[inline]
    fn of_node(&self, node: u32) -> u32 {
        self.nodes.map_or(0, |kinds| kinds[node as usize])
    }

    /// Writes the bundle in some slots as their other end sees it.
    #[inline]
    fn read_bundle(&self, graph: &Graph, slots: Range<usize>, bundle: &mut Bundle) {
        bundle.clear();
        for slot in slots {
            let link = graph.link(slot);
            let kind = self.relationships.map_or(0, |kinds| kinds[link.relationship() as usize]);
            if kind != ABSENT {
                bundle.push(2 * kind + u32::from(self.directed && !link.outgoing()));
            }
        }
        if bundle.len() > 1 {
            bundle.sort_unstable();
            let (mut last, mut repeats) = (ABSENT, 0);
            bundle.retain(|&entry| {
                (last, repeats) = (entry, if entry == last { repeats + 1 } else { 1 });
                repeats <= self.cap
            });
        }
    }
}

impl Skeleton {
    /// Returns `None` if there are more than `kinds.most_classes` classes, or than 16 bits can number.
    pub fn new(graph: &Graph, kinds: &Kinds, ticker: &Ticker) -> Result<Option<Self>, Stopped> {
        let (mut of_pairs, mut of_nodes) = (Classes::default(), Classes::default());
        let (mut bundle, mut own) = (Vec::new(), Vec::new());
        let mut others: Vec<u32> = Vec::with_capacity(graph.neighbours.len());
        let mut classes: Vec<u16> = Vec::new();
        let mut kept: Vec<(u32, u16, Range<u32>)> = Vec::with_capacity(graph.node_count());
        // Then all neighbours are of one class, and their relationships need not be read.
        let is_uniform = kinds.nodes.is_none()
            && kinds.relationships.is_none()
            && !kinds.directed
            && !kinds.loops
            && kinds.cap == 1;
        for node in (0..graph.node_count() as u32).filter(|&node| kinds.of_node(node) != ABSENT) {
            ticker.tick(1 + graph.slots(node).len())?;
            let start = others.len() as u32;
            own.clear();
            own.push(kinds.of_node(node));
            if is_uniform {
                let (around, mut last) = (graph.around(node), node);
                others.extend(
                    around
                        .iter()
                        .filter(|&&other| std::mem::replace(&mut last, other) != other && other != node),
                );
            }
            for (other, slots) in
                graph.runs(node).take_while(|_| !is_uniform).filter(|run| kinds.of_node(run.0) != ABSENT)
            {
                kinds.read_bundle(graph, slots, &mut bundle);
                if other == node && kinds.loops {
                    own.extend(&bundle);
                } else if other != node && !bundle.is_empty() {
                    others.push(other);
                    classes.push(of_pairs.number(&bundle));
                }
            }
            kept.push((node, of_nodes.number(&own), start..others.len() as u32));
            if of_pairs.lists.len().max(of_nodes.lists.len()) > kinds.most_classes.min(1 << 16) {
                return Ok(None);
            }
        }

        if is_uniform && !others.is_empty() {
            of_pairs.number(&[0]);
            of_pairs.sizes[0] = others.len();
        }

        let order = order_by_size(kept.iter().map(|node| node.2.len()));
        let mut skeleton = Self { offsets: vec![0], ..Self::default() };
        // By position in the graph, where a node's list ends so far.
        let mut ends = vec![0; graph.node_count()];
        for (number, &index) in order.iter().enumerate() {
            let (node, class, ref slots) = kept[index as usize];
            ends[node as usize] = skeleton.offsets[number];
            skeleton.positions.push(node);
            skeleton.node_classes.push(class);
            skeleton.offsets.push(skeleton.offsets[number] + slots.len() as u32);
        }
        // Each node is appended to its neighbours' lists, which so come out ascending.
        skeleton.neighbours.resize(others.len(), 0);
        skeleton.slot_classes = vec![0; others.len()];
        for (number, &index) in order.iter().enumerate() {
            let (node, _, ref slots) = kept[index as usize];
            let slots = slots.start as usize..slots.end as usize;
            if let Some(&later) = order.get(number + LOOKAHEAD) {
                prefetch(others.as_ptr().wrapping_add(kept[later as usize].2.start as usize));
            }
            ticker.tick(1 + 2 * slots.len())?;
            skeleton.rises.push(ends[node as usize]);
            for slot in if of_pairs.lists.len() > 1 { slots.clone() } else { 0..0 } {
                skeleton.slot_classes[ends[others[slot] as usize] as usize] = classes[slot];
            }
            for &other in &others[slots] {
                skeleton.neighbours[ends[other as usize] as usize] = number as u32;
                ends[other as usize] += 1;
            }
        }
        (skeleton.bundles, skeleton.bundle_sizes) = (of_pairs.lists, of_pairs.sizes);
        skeleton.classes_of_nodes = (of_nodes.lists.iter().zip(of_nodes.sizes))
            .map(|(list, size)| NodeClass { kind: list[0], loops: list[1..].to_vec(), size })
            .collect();
        skeleton.statistics = skeleton.measure(ticker)?;
        Ok(Some(skeleton))
    }

    #[inline]
    pub fn node_count(&self) -> usize {
        self.positions.len()
    }

    #[inline]
    pub fn slots(&self, node: u32) -> Range<usize> {
        self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize
    }

    /// The slots that lead to higher nodes. There are at most as many as the square root of all slots.
    #[inline]
    pub fn rising(&self, node: u32) -> Range<usize> {
        self.rises[node as usize] as usize..self.offsets[node as usize + 1] as usize
    }

    /// Asks for the start of a node's row to be brought into the cache, and returns its length.
    #[inline]
    pub fn prefetch_row(&self, node: u32) -> usize {
        let slots = self.slots(node);
        prefetch(self.neighbours.as_ptr().wrapping_add(slots.start));
        slots.len()
    }

    /// The node that has a slot.
    pub fn owner(&self, slot: usize) -> u32 {
        self.offsets.partition_point(|&offset| offset as usize <= slot.min(self.neighbours.len() - 1)) as u32
            - 1
    }

    #[inline]
    pub fn slot_between(&self, node: u32, other: u32) -> Option<usize> {
        let slots = self.slots(node);
        self.neighbours[slots.clone()].binary_search(&other).ok().map(|index| slots.start + index)
    }

    /// Per slot, that of the same pair at its other end.
    pub fn mirrors(&self) -> &[u32] {
        self.mirrors.get_or_init(|| {
            let mut ends = self.offsets.clone();
            let next = |&other: &u32| {
                ends[other as usize] += 1;
                ends[other as usize] - 1
            };
            self.neighbours.iter().map(next).collect()
        })
    }

    /// With its mirrors.
    pub fn bytes(&self) -> usize {
        14 * self.node_count() + 10 * self.neighbours.len()
    }

    fn measure(&self, ticker: &Ticker) -> Result<Statistics, Stopped> {
        let mut statistics = Statistics::default();
        let step = self.neighbours.len() / (2 * SAMPLED_NODES) + 1;
        let mut rising_so_far = 0;
        for node in 0..self.node_count() as u32 {
            let (degree, rising) = (self.slots(node).len(), self.rising(node));
            let (up, down) = (rising.len() as f64, (degree - rising.len()) as f64);
            statistics.greatest_degree = degree;
            statistics.wedges += (up + down) * (up + down);
            statistics.descending_wedges += up * (down + (up - 1.0) / 2.0);
            statistics.rising_wedges += up * down;
            // Every `step`th rising slot stands for as many.
            for index in (rising_so_far % step..rising.len()).step_by(step) {
                let middle = self.neighbours[rising.start + index];
                let above = &self.neighbours[self.rising(middle)];
                let later = &self.neighbours[rising.start + index + 1..rising.end];
                ticker.tick(8 * later.len())?;
                let common = later.iter().filter(|other| above.binary_search(other).is_ok()).count();
                statistics.triangles += (common * step) as f64;
            }
            rising_so_far = (rising_so_far + step - rising.len() % step) % step;
        }
        Ok(statistics)
    }
}

#[inline(always)]
fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch reads nothing, so any address will do.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

/// The indices by ascending size, by counting.
fn order_by_size(sizes: impl ExactSizeIterator<Item = usize> + Clone) -> Vec<u32> {
    let mut starts = vec![0u32; sizes.clone().max().unwrap_or(0) + 2];
    sizes.clone().for_each(|size| starts[size + 1] += 1);
    (1..starts.len()).for_each(|size| starts[size] += starts[size - 1]);
    let mut order = vec![0; sizes.len()];
    for (index, size) in (0u32..).zip(sizes) {
        order[starts[size] as usize] = index;
        starts[size] += 1;
    }
    order
}
