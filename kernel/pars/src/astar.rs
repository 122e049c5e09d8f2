//! Edit distance by A* over node mappings (Pars Algorithms 5 and 7).
//!
//! The estimate counts the relabellings that the unmapped parts need: of nodes, of relationships between
//! unmapped nodes, and, for each mapped node and direction, of its relationships to unmapped ones, which
//! can only pair with those of its image. Once every node of the graph is mapped, that is exactly what
//! remains to be inserted. Deleting one node and inserting another never beats mapping the first to the
//! second, so a node is deleted only while the graph has more left than the query.

use std::collections::BinaryHeap;
use std::ops::RangeInclusive;

use nearmatch_base::{ABSENT, Stopped, Ticker};

use crate::SmallGraph;
use crate::multiset_diff::MultisetDiff;

/// With this many states stored, the search goes on depth first, which needs no more memory.
const MOST_STATES: usize = if cfg!(test) { 8 } else { 1 << 22 };
const DELETED: u32 = ABSENT - 1;
/// The group of relationships with no mapped end.
const INNER: usize = 0;

/// The query, with its labels and types numbered from 1. All that it lacks are 0.
pub struct Query<'a> {
    pub graph: &'a SmallGraph,
    labels: Vec<u32>,
    types: Vec<u32>,
    label_counts: Vec<u32>,
}

impl<'a> Query<'a> {
    pub fn new(graph: &'a SmallGraph) -> Self {
        let number = |codes: &mut dyn Iterator<Item = u32>| {
            let (mut numbers, mut counts) = (Vec::new(), vec![0]);
            for code in codes.map(|code| code as usize) {
                numbers.resize(numbers.len().max(code + 1), 0);
                if numbers[code] == 0 {
                    numbers[code] = counts.len() as u32;
                    counts.push(0);
                }
                counts[numbers[code] as usize] += 1;
            }
            (numbers, counts)
        };
        let (labels, label_counts) = number(&mut graph.labels.iter().copied());
        let (types, _) = number(&mut graph.relationships().map(|(_, arc)| arc.key / 2));
        Self { graph, labels, types, label_counts }
    }

    #[inline]
    fn label(&self, code: u32) -> u32 {
        self.labels.get(code as usize).copied().unwrap_or(0)
    }

    #[inline]
    fn kind(&self, key: u32) -> u32 {
        self.types.get(key as usize / 2).copied().unwrap_or(0)
    }

    /// Enters both graphs whole. The two totals together are the label filter's bound (§3.2).
    pub fn enter(
        &self,
        graph: &SmallGraph,
        nodes: &mut MultisetDiff,
        relationships: &mut MultisetDiff,
        groups: usize,
    ) {
        nodes.reset(1, self.label_counts.len());
        relationships.reset(groups, self.type_count());
        for (side, change) in [(graph, 1), (self.graph, -1)] {
            side.labels.iter().for_each(|&label| nodes.add(0, self.label(label), change));
            side.relationships().for_each(|(_, arc)| relationships.add(INNER, self.kind(arc.key), change));
        }
    }

    fn type_count(&self) -> usize {
        self.types.iter().max().map_or(1, |&most| most as usize + 1)
    }
}

#[derive(Clone, Copy)]
struct State {
    parent: u32,
    /// That of the node at `depth - 1` in the order.
    image: u32,
    depth: u32,
    /// The edits among the mapped nodes.
    cost: u32,
}

/// One thread's working memory.
#[derive(Default)]
pub struct AStar {
    pub expanded: u64,
    order: Vec<u32>,
    /// Per node of the graph and of the query, the node of the graph whose pair it is in.
    anchors: [Vec<u32>; 2],
    /// The states whose mappings are entered in the multiset diffs now, and their images.
    path: Vec<(u32, u32)>,
    nodes: MultisetDiff,
    open: MultisetDiff,
    /// The relationships that the node being mapped closes, by the node at their other end.
    closed: MultisetDiff,
    states: Vec<State>,
    /// By estimate. The last in is the first out, so ties go to the deepest.
    queue: Vec<Vec<u32>>,
}

/// The graph's side of the multiset diffs, and the query's.
const GRAPH: usize = 0;
const QUERY: usize = 1;

impl AStar {
    /// Sets up for a graph. The order starts with `first`, and goes on by most links to the ordered
    /// nodes, then by the label that the query has least.
    pub fn prepare(&mut self, graph: &SmallGraph, query: &Query, first: &[u32]) {
        let groups = 1 + 2 * graph.node_count();
        query.enter(graph, &mut self.nodes, &mut self.open, groups);
        self.closed.reset(groups, query.type_count());
        self.path.clear();
        for (anchors, side) in self.anchors.iter_mut().zip([graph, query.graph]) {
            anchors.clear();
            anchors.resize(side.node_count(), ABSENT);
        }

        let rank = |node: u32, links: usize| {
            let rarity = !query.label_counts[query.label(graph.labels[node as usize]) as usize];
            (links, rarity, graph.arcs(node).len(), node)
        };
        let mut waiting: BinaryHeap<_> = graph.nodes().map(|node| rank(node, 0)).collect();
        let (mut links, mut ordered) = (vec![0; graph.node_count()], vec![false; graph.node_count()]);
        let mut first = first.iter().copied();
        self.order.clear();
        while let Some(node) = first.next().or_else(|| waiting.pop().map(|best| best.3)) {
            if !std::mem::replace(&mut ordered[node as usize], true) {
                self.order.push(node);
                for arc in graph.arcs(node).iter().filter(|arc| !ordered[arc.to as usize]) {
                    links[arc.to as usize] += 1;
                    waiting.push(rank(arc.to, links[arc.to as usize]));
                }
            }
        }
    }

    /// The fewest edits over all mappings that take the first nodes to `fixed`, if that is at most the
    /// end of `bounds`. Their start is a known lower bound.
    pub fn distance(
        &mut self,
        graph: &SmallGraph,
        query: &Query,
        fixed: &[u32],
        bounds: RangeInclusive<u32>,
        ticker: &Ticker,
    ) -> Result<Option<u32>, Stopped> {
        let sides = Sides { graph, query };
        let (least, threshold) = bounds.into_inner();
        self.retreat(&sides, 0);
        self.states.clear();
        self.states.push(State { parent: ABSENT, image: ABSENT, depth: 0, cost: 0 });
        for (depth, &image) in (0..).zip(fixed) {
            let node = self.order[depth as usize];
            self.shift::<GRAPH, true>(&sides, node, node, 1);
            let cost = self.states[depth as usize].cost + self.try_image(&sides, node, image).0;
            self.shift::<GRAPH, true>(&sides, node, node, -1);
            self.states.push(State { parent: depth, image, depth: depth + 1, cost });
            self.go_to(&sides, depth + 1);
        }
        ticker.tick(32 * fixed.len())?;
        let mut level = self.states[fixed.len()].cost + (self.nodes.total + self.open.total) as u32;
        self.queue.iter_mut().for_each(Vec::clear);

        // Only states whose estimate is below `limit` can improve on `best`.
        let (mut best, mut limit) = (None, threshold + 1);
        let (mut stack, mut queued) = (vec![(fixed.len() as u32, level)], 0);
        while level < limit && least < limit {
            let from_queue = || Some((self.queue.get_mut(level as usize)?.pop()?, level));
            let Some((id, estimate)) = stack.pop().or_else(from_queue) else {
                level = if level as usize + 1 < self.queue.len() { level + 1 } else { limit };
                continue;
            };
            if estimate >= limit {
                continue;
            }
            self.go_to(&sides, id);
            // Beyond the queued states, those after this one belong to branches that are finished.
            self.states.truncate(queued.max(id as usize + 1));
            let State { depth, cost, .. } = self.states[id as usize];
            let Some(&node) = self.order.get(depth as usize) else {
                limit = cost + (self.nodes.total + self.open.total) as u32;
                best = Some(limit);
                continue;
            };
            self.expanded += 1;
            ticker.tick(8 * query.graph.node_count() + 4 * query.graph.size)?;

            let depth_first = queued >= MOST_STATES;
            let mapped = self.path.iter().filter(|step| step.1 != DELETED).count();
            let surplus = self.order.len() - depth as usize > query.graph.node_count() - mapped;
            self.shift::<GRAPH, true>(&sides, node, node, 1);
            for image in surplus.then_some(DELETED).into_iter().chain(query.graph.nodes().rev()) {
                let degrees = || graph.arcs(node).len().abs_diff(query.graph.arcs(image).len());
                if image != DELETED
                    && (self.anchors[QUERY][image as usize] != ABSENT || degrees() >= limit as usize)
                {
                    continue;
                }
                let (added, ahead) = self.try_image(&sides, node, image);
                let estimate = estimate.max(cost + added + ahead);
                if estimate < limit {
                    let child = self.states.len() as u32;
                    self.states.push(State { parent: id, image, depth: depth + 1, cost: cost + added });
                    if depth_first {
                        stack.push((child, estimate));
                    } else {
                        self.queue.resize(self.queue.len().max(estimate as usize + 1), Vec::new());
                        self.queue[estimate as usize].push(child);
                        queued = self.states.len();
                    }
                }
            }
            self.shift::<GRAPH, true>(&sides, node, node, -1);
        }
        Ok(best)
    }

    /// With `node` entered: what mapping it to `image` costs, and the estimate for the rest.
    #[inline]
    fn try_image(&mut self, sides: &Sides, node: u32, image: u32) -> (u32, u32) {
        let price = |this: &Self, relabelled: bool| {
            (this.closed.total as u32 + u32::from(relabelled), (this.nodes.total + this.open.total) as u32)
        };
        if image == DELETED {
            return price(self, true);
        }
        self.shift::<QUERY, true>(sides, image, node, 1);
        let found =
            price(self, sides.graph.labels[node as usize] != sides.query.graph.labels[image as usize]);
        self.shift::<QUERY, true>(sides, image, node, -1);
        found
    }

    /// Enters a node of one side as mapped in the pair of `anchor`, or with `step` -1 takes it back.
    #[inline]
    fn shift<const SIDE: usize, const PRICED: bool>(
        &mut self,
        sides: &Sides,
        node: u32,
        anchor: u32,
        step: i32,
    ) {
        let (side, change) = if SIDE == GRAPH { (sides.graph, step) } else { (sides.query.graph, -step) };
        let group = |anchor: u32, key: u32| 1 + 2 * anchor as usize + key as usize % 2;
        self.nodes.add(0, sides.query.label(side.labels[node as usize]), -change);
        for arc in side.arcs(node) {
            let kind = sides.query.kind(arc.key);
            let other = if arc.to == node { anchor } else { self.anchors[SIDE][arc.to as usize] };
            if other == ABSENT {
                self.open.add(INNER, kind, -change);
                self.open.add(group(anchor, arc.key), kind, change);
                continue;
            }
            self.open.add(
                if arc.to == node { INNER } else { group(other, arc.key ^ side.turn) },
                kind,
                -change,
            );
            if PRICED {
                self.closed.add(group(other, arc.key), kind, change);
            }
        }
        self.anchors[SIDE][node as usize] = if step > 0 { anchor } else { ABSENT };
    }

    fn shift_pair(&mut self, sides: &Sides, depth: usize, image: u32, step: i32) {
        let node = self.order[depth];
        self.shift::<GRAPH, false>(sides, node, node, step);
        if image != DELETED {
            self.shift::<QUERY, false>(sides, image, node, step);
        }
    }

    fn retreat(&mut self, sides: &Sides, depth: usize) {
        while self.path.len() > depth {
            let (_, image) = self.path.pop().expect("the path is longer than zero");
            self.shift_pair(sides, self.path.len(), image, -1);
        }
    }

    /// Brings the multiset diffs to a state, by way of its last ancestor on the present path.
    fn go_to(&mut self, sides: &Sides, id: u32) {
        let (mut shared, depth) = (id, self.states[id as usize].depth as usize);
        let mut common = depth;
        while common > 0 && self.path.get(common - 1).is_none_or(|step| step.0 != shared) {
            (shared, common) = (self.states[shared as usize].parent, common - 1);
        }
        self.retreat(sides, common);
        self.path.resize(depth, (ABSENT, ABSENT));
        let mut state = id;
        for step in self.path[common..].iter_mut().rev() {
            *step = (state, self.states[state as usize].image);
            state = self.states[state as usize].parent;
        }
        for depth in common..depth {
            self.shift_pair(sides, depth, self.path[depth].1, 1);
        }
    }
}

struct Sides<'a> {
    graph: &'a SmallGraph,
    query: &'a Query<'a>,
}

#[cfg(test)]
mod tests {
    use nearmatch_base::Control;
    use nearmatch_base::graph::OwnedGraph;

    use super::*;
    use crate::Graphs;
    use crate::sequence::mix;

    const NODES: usize = 6;

    /// A type, or 0 for no relationship, for each two nodes; on the diagonal, the label.
    fn matrix(seed: u64) -> [[u32; NODES]; NODES] {
        let cell = |a: usize, b: usize| (mix(seed << 8 | (a.min(b) << 4 | a.max(b)) as u64) % 3) as u32;
        std::array::from_fn(|a| std::array::from_fn(|b| cell(a, b)))
    }

    fn small(matrix: &[[u32; NODES]; NODES]) -> SmallGraph {
        let pairs = (0..NODES).flat_map(|a| (0..a).map(move |b| (a as u32, b as u32, matrix[a][b])));
        let relationships: Vec<_> = pairs.filter(|pair| pair.2 > 0).collect();
        let owned =
            OwnedGraph::new(&std::array::from_fn::<_, NODES, _>(|a| matrix[a][a]), &relationships, false);
        let sizes = [0, relationships.len() as u32];
        Graphs { graph: owned.view(), node_offsets: &[0, NODES as u32], relationship_offsets: &sizes }
            .member(0)
    }

    fn brute_force(a: &[[u32; NODES]; NODES], b: &[[u32; NODES]; NODES], image: &mut Vec<usize>) -> u32 {
        let node = image.len();
        let mut best = if node == NODES { 0 } else { u32::MAX };
        for next in 0..NODES {
            if !image.contains(&next) {
                image.push(next);
                let cost = (0..=node).filter(|&other| a[node][other] != b[next][image[other]]).count();
                best = best.min(cost as u32 + brute_force(a, b, image));
                image.pop();
            }
        }
        best
    }

    #[test]
    fn the_distance_stays_exact_when_memory_runs_out_and_the_search_goes_depth_first() {
        let (control, mut astar) = (Control::unlimited(1), AStar::default());
        for seed in 0..200 {
            let (a, b) = (matrix(2 * seed), matrix(2 * seed + 1));
            let (graph, other) = (small(&a), small(&b));
            let query = Query::new(&other);
            astar.prepare(&graph, &query, &[]);
            let found = astar.distance(&graph, &query, &[], 0..=99, &control.ticker());
            assert_eq!(found, Ok(Some(brute_force(&a, &b, &mut Vec::new()))));
        }
    }
}
