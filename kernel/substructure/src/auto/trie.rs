//! One decision tree over all relaxations, so that they share the search for what they have in common.
//!
//! A step picks an edge next to the mapped nodes and splits its relaxations into those that have the
//! edge and those that lack it. Relaxations are numbered in the tree's order, so each step stands for
//! a range of them, and is skipped in a graph for which the filter has left none in that range.

use nearmatch_base::{Stopped, Ticker};

use super::relaxations::{EdgeList, EdgeSet, each};
use super::target::{DEGREES, Tables};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Map `to` anywhere.
    Start,
    /// Map `to` to a neighbour of the image of `from`.
    Extend,
    /// Check the edge between the images of `from` and `to`.
    Close,
    /// A whole relaxation is mapped.
    Found,
}

/// On success the search goes on at the next step in the list.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub action: Action,
    pub from: u8,
    pub to: u8,
    /// The least degree that `to` has in the relaxations that take this step.
    pub degree: u8,
    pub node_table: u16,
    pub edge_table: u16,
    /// The relaxations that take this step end here, and those of `otherwise` begin.
    pub middle: u32,
    /// The end of the relaxations of this step and of all its alternatives.
    pub end: u32,
    pub otherwise: u32,
}

pub struct Trie {
    pub steps: Vec<Step>,
    /// In the tree's order.
    pub relaxations: Vec<EdgeSet>,
}

struct Builder<'a> {
    edge_list: &'a EdgeList,
    tables: &'a Tables,
    /// Per edge, the logarithm of how rare it is.
    rarity: &'a [f32],
    /// Per node, its place in the search's mapping, while it is mapped.
    place: Vec<Option<u8>>,
    trie: Trie,
    ticker: &'a Ticker<'a>,
}

#[derive(Clone, Copy, Default)]
struct Prefix {
    nodes: u8,
    taken: EdgeSet,
    /// The edges with at least one end mapped, and those with both.
    near: EdgeSet,
    inside: EdgeSet,
}

impl Trie {
    pub fn new(
        edge_list: &EdgeList,
        tables: &Tables,
        rarity: &[f32],
        relaxations: Vec<EdgeSet>,
        ticker: &Ticker,
    ) -> Result<Self, Stopped> {
        let count = relaxations.len();
        let trie = Trie { steps: Vec::new(), relaxations };
        let mut builder =
            Builder { edge_list, tables, rarity, place: vec![None; edge_list.around.len()], trie, ticker };
        builder.branch(0, count, Prefix::default())?;
        Ok(builder.trie)
    }
}

impl Builder<'_> {
    /// Appends the steps for the relaxations `start..end`, which all have the edges of `prefix`.
    fn branch(&mut self, mut start: usize, end: usize, prefix: Prefix) -> Result<(), Stopped> {
        while start < end {
            self.ticker.tick(64 + 8 * (end - start))?;
            let position = self.trie.steps.len();
            let mut step = Step {
                action: Action::Found,
                from: 0,
                to: 0,
                degree: 0,
                node_table: 0,
                edge_table: 0,
                middle: end as u32,
                end: end as u32,
                otherwise: 0,
            };
            let parts = &self.trie.relaxations[start..end];
            let wanted = parts.iter().fold(0, |all, part| all | part) & !prefix.taken;
            if wanted == 0 {
                self.trie.steps.push(step);
                return Ok(());
            }

            let mut next = prefix;
            let (needed, fresh) = if prefix.nodes == 0 {
                let head = self.best_head(parts);
                step.action = Action::Start;
                (self.edge_list.around[head], Some(head))
            } else {
                let edge = self.best_edge(parts, wanted & prefix.near, prefix.inside);
                let ends = self.edge_list.edges[edge].ends.map(|end| end as usize);
                let side = usize::from(self.place[ends[0]].is_none());
                let other = self.place[ends[1 - side]];
                step.action = if other.is_some() { Action::Close } else { Action::Extend };
                step.from = self.place[ends[side]].expect("the edge is next to the prefix");
                step.to = other.unwrap_or(0);
                step.edge_table = self.tables.of_edge[edge][side];
                next.taken |= 1 << edge;
                (1 << edge, other.is_none().then_some(ends[1 - side]))
            };

            let middle = start + self.move_to_front(start, end, needed);
            step.middle = middle as u32;
            if let Some(node) = fresh {
                let around = self.edge_list.around[node];
                let degrees =
                    self.trie.relaxations[start..middle].iter().map(|part| (part & around).count_ones());
                step.degree = degrees.min().unwrap_or(0).min(DEGREES as u32 - 1) as u8;
                step.node_table = self.tables.of_node[node];
                step.to = prefix.nodes;
                self.place[node] = Some(prefix.nodes);
                let is_loop = |&edge: &usize| self.edge_list.edges[edge].ends == [node as u32; 2];
                next.inside |=
                    around & prefix.near | each(around).filter(is_loop).fold(0, |all, r| all | 1 << r);
                next.near |= around;
                next.nodes += 1;
            }
            self.trie.steps.push(step);
            self.branch(start, middle, next)?;
            if let Some(node) = fresh {
                self.place[node] = None;
            }
            self.trie.steps[position].otherwise = self.trie.steps.len() as u32;
            start = middle;
        }
        Ok(())
    }

    fn move_to_front(&mut self, start: usize, end: usize, needed: EdgeSet) -> usize {
        let parts = &mut self.trie.relaxations[start..end];
        let mut count = 0;
        for position in 0..parts.len() {
            if parts[position] & needed != 0 {
                parts.swap(count, position);
                count += 1;
            }
        }
        count
    }

    /// A node that most relaxations have, among rare edges.
    fn best_head(&self, parts: &[EdgeSet]) -> usize {
        let worth = |node: usize| {
            let around = self.edge_list.around[node];
            let near: f32 =
                each(around).map(|edge| share(parts, 1 << edge) * (1.0 + self.rarity[edge])).sum();
            share(parts, around).powi(2) * near
        };
        best(0..self.edge_list.around.len(), worth)
    }

    /// A check costs least and so comes first. Then comes a rare edge that most relaxations have.
    fn best_edge(&self, parts: &[EdgeSet], choices: EdgeSet, inside: EdgeSet) -> usize {
        let worth = |edge: usize| {
            let [a, b] = self.edge_list.edges[edge].ends.map(|end| self.edge_list.around[end as usize]);
            let closing = if inside >> edge & 1 == 1 { 100.0 } else { 0.0 };
            let branching = ((a | b) & parts[0]).count_ones() as f32;
            closing + share(parts, 1 << edge).powi(4) * (1.0 + self.rarity[edge] + 0.2 * branching)
        };
        if choices & (choices - 1) == 0 {
            choices.trailing_zeros() as usize
        } else {
            best(each(choices), worth)
        }
    }
}

/// The share of the relaxations that have any of these edges.
fn share(parts: &[EdgeSet], edges: EdgeSet) -> f32 {
    parts.iter().filter(|&part| part & edges != 0).count() as f32 / parts.len() as f32
}

fn best(choices: impl Iterator<Item = usize>, worth: impl Fn(usize) -> f32) -> usize {
    let rated = choices.map(|choice| (worth(choice), choice));
    rated.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a relaxation is connected").1
}
