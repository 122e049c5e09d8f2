//! A comparison as a quadratic assignment.
//!
//! Deleting one graph and inserting the other costs `full`. Mapping a node to a node *gains* their deletion
//! and insertion less their change, which may be negative. Two joined nodes that map to two joined nodes gain
//! what pairing their relationships saves, which never is. The distance is `full` less the highest gain.
//!
//! The nodes of the first graph are the rows and those of the second the columns. The smaller side is padded
//! with nodes that gain nothing.

use nearmatch_base::{ABSENT, Stopped};
use nearmatch_editing::shape::{Key, Shape};

use crate::lattice::Grain;
use crate::meter::Meter;
use crate::prices::Costs;

/// A neighbour, and the class of the bundle that leads to it. Bundles of one class have the same keys.
#[derive(Clone, Copy)]
pub struct Arc {
    pub to: u32,
    class: u32,
}

pub struct Side<'a> {
    pub shape: &'a Shape,
    starts: Vec<u32>,
    arcs: Vec<Arc>,
    classes: Vec<&'a [Key]>,
}

impl<'a> Side<'a> {
    pub fn new(shape: &'a Shape, size: usize) -> Self {
        let bundles = || (0..shape.len()).flat_map(|node| shape.around(node));
        let mut classes: Vec<_> = bundles().map(|bundle| shape.keys(bundle)).collect();
        classes.dedup();
        classes.sort_unstable();
        classes.dedup();
        let class = |keys| classes.partition_point(|&other| other < keys) as u32;
        let arcs = bundles().map(|bundle| Arc { to: bundle.to, class: class(shape.keys(bundle)) }).collect();
        let mut starts = vec![0; size + 1];
        (0..size).for_each(|node| starts[node + 1] = starts[node] + shape.around(node).len() as u32);
        Self { shape, starts, arcs, classes }
    }

    pub fn classes(&self) -> usize {
        self.classes.len()
    }

    #[inline]
    pub fn around(&self, node: u32) -> &[Arc] {
        &self.arcs[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    #[inline]
    pub fn arc(&self, from: u32, to: u32) -> Option<Arc> {
        let around = self.around(from);
        around.binary_search_by_key(&to, |arc| arc.to).ok().map(|at| around[at])
    }
}

pub struct Problem<'a> {
    pub rows: Side<'a>,
    pub columns: Side<'a>,
    pub size: usize,
    pub anchors: &'a [(u32, u32)],
    pub full: f64,
    /// Row by row, with what the nodes' self-loops gain.
    pub node_gains: Vec<f64>,
    arc_gains: Vec<f64>,
    /// The mean of the bundles' positive gains, which sets the scale of steps and temperatures.
    pub typical: f64,
    pub arc_grain: Grain,
    /// How far a sum of gains may be from its true value.
    pub noise: f64,
}

impl<'a> Problem<'a> {
    pub fn new(
        costs: &Costs,
        [rows, columns]: [Side<'a>; 2],
        anchors: &'a [(u32, u32)],
        meter: &Meter,
    ) -> Result<Self, Stopped> {
        let (Costs { nodes, relationships, .. }, a, b) = (costs, rows.shape, columns.shape);
        let size = a.len().max(b.len());
        let mut node_gains = vec![0.0; size * size];
        for (row, &kind) in a.labels.iter().enumerate() {
            let (gains, loops) = (&mut node_gains[row * size..][..size], a.loops_of(row as u32));
            gains.iter_mut().zip(&b.labels).for_each(|(gain, &other)| *gain = nodes.gain(kind, other));
            for bundle in b.loops.iter().filter(|_| !loops.is_empty()) {
                gains[bundle.to as usize] += relationships.bundle_gain(loops, b.keys(bundle), meter)?;
            }
            meter.tick(2 * size)?;
        }
        let mut arc_gains = Vec::with_capacity(rows.classes() * columns.classes());
        for mine in &rows.classes {
            for theirs in &columns.classes {
                arc_gains.push(relationships.bundle_gain(mine, theirs, meter)?);
            }
            meter.tick(4 * columns.classes())?;
        }
        // A relationship has a key at each end, and a self-loop only one.
        let twice = |shape: &Shape, price: &dyn Fn(&[Key]) -> f64| {
            price(shape.all_keys()) + shape.loops.iter().map(|bundle| price(shape.keys(bundle))).sum::<f64>()
        };
        let full = a.labels.iter().map(|&kind| nodes.delete[kind as usize]).sum::<f64>()
            + b.labels.iter().map(|&kind| nodes.insert[kind as usize]).sum::<f64>()
            + twice(a, &|keys| relationships.deleting(keys)) / 2.0
            + twice(b, &|keys| relationships.inserting(keys)) / 2.0;
        let gaining = arc_gains.iter().filter(|&&gain| gain > 0.0).count();
        let typical = arc_gains.iter().sum::<f64>() / gaining.max(1) as f64;
        let noise = 1e-13 * full;
        let arc_grain = Grain::default().with(&arc_gains, noise);
        Ok(Self { rows, columns, size, anchors, full, node_gains, arc_gains, typical, arc_grain, noise })
    }

    #[inline]
    pub fn arc_gain(&self, mine: Arc, theirs: Arc) -> f64 {
        self.arc_gains[mine.class as usize * self.columns.classes.len() + theirs.class as usize]
    }

    /// What the relationships between two rows gain, if the rows have these columns.
    #[inline]
    pub fn joint_gain(&self, rows: [u32; 2], columns: [u32; 2]) -> f64 {
        let Some(mine) = self.rows.arc(rows[0], rows[1]) else { return 0.0 };
        self.columns.arc(columns[0], columns[1]).map_or(0.0, |theirs| self.arc_gain(mine, theirs))
    }

    /// The gain of a column or `ABSENT` per row.
    pub fn gain(&self, images: &[u32]) -> f64 {
        let mut gain = 0.0;
        for (row, &column) in (0..).zip(images).filter(|(_, column)| **column != ABSENT) {
            gain += self.node_gains[row as usize * self.size + column as usize];
            for &mine in self.rows.around(row).iter().take_while(|arc| arc.to < row) {
                let theirs = self.columns.arc(column, images[mine.to as usize]);
                gain += theirs.map_or(0.0, |theirs| self.arc_gain(mine, theirs));
            }
        }
        gain
    }

    /// Whether neither is padding.
    #[inline]
    pub fn is_real(&self, row: u32, column: u32) -> bool {
        (row as usize) < self.rows.shape.len() && (column as usize) < self.columns.shape.len()
    }
}
