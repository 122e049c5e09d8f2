//! What edits cost, and what a mapping costs.
//!
//! Python sorts the elements into *kinds*, which all costs treat alike, and gives the graphs with kinds in
//! place of their labels and types.

use std::ops::Range;

use nearmatch_base::{ABSENT, Graph, Stopped};
use nearmatch_editing::shape::{Key, Part, Shape, saving};

pub use crate::assignment::best_pairs;
use crate::meter::Meter;

/// The most pairs of parallel relationships, or of bundles that differ, that are priced.
pub const MAX_PRICED: usize = 1 << 24;

#[derive(Clone, Copy)]
pub enum Change<'a> {
    /// This much between unequal kinds, and nothing between equal ones.
    Flat(f64),
    /// A row per kind of the first graph.
    Table(&'a [f64]),
    /// The distance between points, of which each side has one per kind.
    Euclidean { from: &'a [f64], to: &'a [f64], dimensions: usize, scale: f64 },
}

/// The costs of nodes, or those of relationships.
#[derive(Clone, Copy)]
pub struct Prices<'a> {
    /// Per kind of the first graph.
    pub delete: &'a [f64],
    /// Per kind of the second.
    pub insert: &'a [f64],
    pub change: Change<'a>,
    pub least: Least,
    /// Whether both sides number their kinds alike.
    pub shared: bool,
}

/// The lowest cost of each edit. That of a change is between unequal kinds, and 0 unless they are shared.
#[derive(Clone, Copy)]
pub struct Least {
    pub delete: f64,
    pub insert: f64,
    pub change: f64,
}

impl Prices<'_> {
    #[inline]
    pub fn change(&self, a: u32, b: u32) -> f64 {
        let (a, b) = (a as usize, b as usize);
        match self.change {
            Change::Flat(cost) => f64::from(a != b) * cost,
            Change::Table(table) => table[a * self.insert.len() + b],
            Change::Euclidean { from, to, dimensions, scale } => {
                let axes = from[a * dimensions..][..dimensions].iter().zip(&to[b * dimensions..]);
                scale * axes.map(|(x, y)| (x - y) * (x - y)).sum::<f64>().sqrt()
            }
        }
    }

    /// What changing one into the other saves over deleting and inserting.
    #[inline]
    pub fn gain(&self, a: u32, b: u32) -> f64 {
        self.delete[a as usize] + self.insert[b as usize] - self.change(a, b)
    }

    #[inline]
    pub fn key_gain(&self, a: Key, b: Key) -> f64 {
        if (a ^ b) & 1 == 0 { self.gain(a / 2, b / 2).max(0.0) } else { 0.0 }
    }

    pub fn deleting(&self, keys: &[Key]) -> f64 {
        keys.iter().map(|&key| self.delete[key as usize / 2]).sum()
    }

    pub fn inserting(&self, keys: &[Key]) -> f64 {
        keys.iter().map(|&key| self.insert[key as usize / 2]).sum()
    }

    /// The most that pairing the relationships of two bundles saves.
    #[inline]
    pub fn bundle_gain(&self, a: &[Key], b: &[Key], meter: &Meter) -> Result<f64, Stopped> {
        Ok(match (a, b) {
            ([], _) | (_, []) => 0.0,
            (&[a], _) => b.iter().map(|&b| self.key_gain(a, b)).fold(0.0, f64::max),
            (_, &[b]) => a.iter().map(|&a| self.key_gain(a, b)).fold(0.0, f64::max),
            _ => self.pairing(a, b, meter)?.iter().map(|&(i, j)| self.key_gain(a[i], b[j])).sum(),
        })
    }

    fn pairing(&self, a: &[Key], b: &[Key], meter: &Meter) -> Result<Vec<(usize, usize)>, Stopped> {
        if a.len() * b.len() > MAX_PRICED {
            return Err(Stopped);
        }
        best_pairs(a.len(), b.len(), &|i, j| self.key_gain(a[i], b[j]), meter)
    }

    /// The cost of turning one bundle into another. It is summed from the edits, so no digits cancel.
    fn bundle_cost(&self, a: &[Key], b: &[Key], meter: &Meter) -> Result<f64, Stopped> {
        match (a, b) {
            (&[a], &[b]) if self.key_gain(a, b) > 0.0 => Ok(self.change(a / 2, b / 2)),
            ([], _) | (_, []) | ([_], [_]) => Ok(self.deleting(a) + self.inserting(b)),
            _ => {
                let mut costs: Vec<_> = a.chunks(1).map(|key| self.deleting(key)).collect();
                costs.extend(b.chunks(1).map(|key| self.inserting(key)));
                for (i, j) in self.pairing(a, b, meter)? {
                    (costs[i], costs[a.len() + j]) = (self.change(a[i] / 2, b[j] / 2), 0.0);
                }
                Ok(costs.iter().sum())
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Costs<'a> {
    pub nodes: Prices<'a>,
    pub relationships: Prices<'a>,
    /// Whether every edit costs 1.
    pub unit: bool,
}

impl Costs<'_> {
    pub fn cheapest_edit(&self) -> f64 {
        let least = |Least { delete, insert, change }| delete.min(insert).min(change);
        least(self.nodes.least).min(least(self.relationships.least))
    }

    /// The cost of the edits that turn each node of `a` into its image, or delete it if that is `ABSENT`.
    pub fn of_mapping(&self, a: &Shape, b: &Shape, images: &[u32], meter: &Meter) -> Result<f64, Stopped> {
        let (Self { nodes, relationships, .. }, mut cost) = (self, 0.0);
        let bundle_cost = |mine: &[Key], theirs: &[Key]| match self.unit {
            true => Ok((mine.len() + theirs.len() - saving(mine, theirs) as usize) as f64),
            false => relationships.bundle_cost(mine, theirs, meter),
        };
        let mut sources = vec![ABSENT; b.len()];
        for (node, &image) in images.iter().enumerate() {
            let loops = if image == ABSENT {
                cost += nodes.delete[a.labels[node] as usize];
                &[]
            } else {
                sources[image as usize] = node as u32;
                cost += nodes.change(a.labels[node], b.labels[image as usize]);
                b.loops_of(image)
            };
            cost += bundle_cost(a.loops_of(node as u32), loops)?;
            for bundle in a.around(node).iter().filter(|bundle| bundle.to as usize > node) {
                let theirs = between(b, image, images[bundle.to as usize]);
                cost += bundle_cost(a.keys(bundle), theirs)?;
            }
        }
        for (node, &source) in sources.iter().enumerate() {
            if source == ABSENT {
                cost +=
                    nodes.insert[b.labels[node] as usize] + relationships.inserting(b.loops_of(node as u32));
            }
            for bundle in b.around(node).iter().filter(|bundle| bundle.to as usize > node) {
                if between(a, source, sources[bundle.to as usize]).is_empty() {
                    cost += relationships.inserting(b.keys(bundle));
                }
            }
        }
        Ok(rounded(cost))
    }
}

/// The keys from one node to another, either of which may be `ABSENT`.
pub fn between(shape: &Shape, from: u32, to: u32) -> &[Key] {
    let around = shape.around(from as usize);
    around.binary_search_by_key(&to, |bundle| bundle.to).map_or(&[], |at| shape.keys(&around[at]))
}

/// A cost to 12 digits, so that sums which are equal on paper compare as equal.
pub fn rounded(cost: f64) -> f64 {
    if !cost.is_normal() {
        return cost + 0.0;
    }
    let scale = 10f64.powi((11 - cost.abs().log10().floor() as i32).clamp(0, 300));
    (cost * scale).round() / scale
}

/// One of some graphs that lie side by side.
#[derive(Clone)]
pub struct Member<'a> {
    pub graph: Graph<'a>,
    pub nodes: Range<u32>,
    pub relationships: Range<u32>,
    /// The node, counted from the member's first, that must become the other graph's root.
    pub root: Option<u32>,
}

impl<'a> Member<'a> {
    pub fn part(&self) -> Part<'a> {
        Part { graph: self.graph, nodes: self.nodes.clone(), recode: None }
    }

    pub fn node_kinds(&self) -> &'a [u32] {
        &self.graph.labels[self.nodes.start as usize..self.nodes.end as usize]
    }

    pub fn relationship_kinds(&self) -> &'a [u32] {
        &self.graph.types[self.relationships.start as usize..self.relationships.end as usize]
    }
}

/// Graphs that lie side by side in one.
#[derive(Clone, Copy)]
pub struct Members<'a> {
    pub union: Graph<'a>,
    pub nodes: &'a [u32],
    pub relationships: &'a [u32],
    pub roots: Option<&'a [u32]>,
}

impl<'a> Members<'a> {
    pub fn count(&self) -> usize {
        self.nodes.len() - 1
    }

    #[inline]
    pub fn get(&self, member: usize) -> Member<'a> {
        Member {
            graph: self.union,
            nodes: self.nodes[member]..self.nodes[member + 1],
            relationships: self.relationships[member]..self.relationships[member + 1],
            root: self.roots.map(|roots| roots[member]),
        }
    }
}
