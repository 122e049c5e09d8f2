//! Hashes of what surrounds each node, and of what lies beyond each bundle, to a growing depth.
//!
//! At depth 0 a node's colour covers its kind and self-loops. At depth `r` it covers those of all nodes
//! within `r` steps, and the relationships of all within `r - 1`. Equal surroundings give equal colours.

use nearmatch_base::Stopped;
use nearmatch_editing::shape::{Key, Shape};

use crate::meter::Meter;

const MAX_DEPTHS: usize = 32;
/// Larger graphs get fewer depths, to keep to about this many colours.
const MAX_COLOURS: usize = 1 << 24;

pub struct Colours<'a> {
    pub shape: &'a Shape,
    pub depths: usize,
    pub bare: bool,
    starts: Vec<usize>,
    nodes: Vec<u32>,
    bundles: Vec<u32>,
}

pub fn mix(a: u64, b: u64) -> u64 {
    let wide = u128::from(a ^ 0x9E37_79B9_7F4A_7C15) * u128::from(b ^ 0xE703_7ED1_A0B4_28DB);
    (wide >> 64) as u64 ^ wide as u64
}

fn hash(start: u64, keys: &[Key]) -> u64 {
    keys.iter().fold(mix(start, 1), |hash, &key| mix(hash, key.into()))
}

impl<'a> Colours<'a> {
    /// `bare` colours leave out the nodes' kinds and self-loops.
    pub fn of_both(a: &'a Shape, b: &'a Shape, bare: bool, meter: &Meter) -> Result<[Self; 2], Stopped> {
        let elements = a.len() + b.len() + 2 * (a.relationships + b.relationships);
        let depths = (MAX_COLOURS / elements.max(1)).clamp(3, MAX_DEPTHS);
        Ok([Self::of(a, depths, bare, meter)?, Self::of(b, depths, bare, meter)?])
    }

    fn of(shape: &'a Shape, depths: usize, bare: bool, meter: &Meter) -> Result<Self, Stopped> {
        let (size, mut starts) = (shape.len(), vec![0]);
        (0..size).for_each(|node| starts.push(starts[node] + shape.around(node).len()));
        let own: Vec<_> = (0..size)
            .map(|node| if bare { 0 } else { hash(shape.labels[node].into(), shape.loops_of(node as u32)) })
            .collect();
        // Per bundle: its far end, its place as seen from there, and its colour at depth 0.
        let mut arcs = Vec::with_capacity(starts[size]);
        for node in 0..size {
            for bundle in shape.around(node) {
                let to = bundle.to as usize;
                let back = starts[to] + shape.around(to).partition_point(|other| (other.to as usize) < node);
                arcs.push((to, back, hash(own[to], shape.keys(bundle))));
            }
        }
        let (mut nodes, mut bundles) = (vec![0; size * depths], vec![0; arcs.len() * depths]);
        let (mut beyond, mut sums) = (vec![0u64; arcs.len()], vec![0u64; size]);
        for depth in 0..depths {
            (0..size).for_each(|node| nodes[node * depths + depth] = mix(own[node], sums[node]) as u32);
            beyond = arcs
                .iter()
                .map(|&(to, back, first)| mix(first, sums[to].wrapping_sub(beyond[back])))
                .collect();
            beyond
                .iter()
                .enumerate()
                .for_each(|(arc, &colour)| bundles[arc * depths + depth] = colour as u32);
            for (node, sum) in sums.iter_mut().enumerate() {
                *sum = beyond[starts[node]..starts[node + 1]]
                    .iter()
                    .fold(0, |sum, &colour| colour.wrapping_add(sum));
            }
            meter.tick(2 * (size + arcs.len()))?;
        }
        Ok(Self { shape, depths, bare, starts, nodes, bundles })
    }

    /// By depth.
    pub fn of_node(&self, node: u32) -> &[u32] {
        &self.nodes[node as usize * self.depths..][..self.depths]
    }

    /// Each neighbour of a node, with the colours by depth of all that lies that way.
    pub fn around(&self, node: u32) -> impl Iterator<Item = (u32, &[u32])> {
        let colours = self.bundles[self.starts[node as usize] * self.depths..].chunks_exact(self.depths);
        self.shape.around(node as usize).iter().map(|bundle| bundle.to).zip(colours)
    }
}
