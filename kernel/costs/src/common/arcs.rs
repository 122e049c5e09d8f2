//! Two graphs as lists of arcs, such that a mapping keeps a relationship exactly if it maps arcs of one
//! class.
//!
//! A relationship is an arc at each end, and a self-loop is two at its node. An arc's *class* stands for the
//! labels of both ends, the type, the direction, and its number among its equals between those ends. Arcs of
//! a class that the other graph lacks are left out.

use nearmatch_base::{Stopped, Ticker};
use nearmatch_editing::shape::{Key, Shape};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arc {
    pub class: u32,
    pub to: u32,
}

pub struct Side<'a> {
    pub shape: &'a Shape,
    /// Node by node, and at each in ascending order.
    pub arcs: Vec<Arc>,
    starts: Vec<usize>,
}

/// What makes a class: the labels of both ends, the key, whether it is a self-loop, and the number.
type Traits = (u32, u32, Key, bool, u32);

fn each_arc(shape: &Shape, node: u32, mut visit: impl FnMut(Traits, u32)) {
    let bundles = shape.around(node as usize).iter().map(|bundle| (bundle.to, shape.keys(bundle)));
    for (to, keys) in bundles.chain([(node, shape.loops_of(node))]) {
        let [mine, theirs] = [node, to].map(|end| shape.labels[end as usize]);
        for equals in keys.chunk_by(|a, b| a == b) {
            for number in 0..equals.len() as u32 * if to == node { 2 } else { 1 } {
                visit((mine, theirs, equals[0], to == node, number), to);
            }
        }
    }
}

impl<'a> Side<'a> {
    /// Also returns the number of classes.
    pub fn of_both(shapes: [&'a Shape; 2], ticker: &Ticker) -> Result<([Self; 2], usize), Stopped> {
        let mut classes = [Vec::new(), Vec::new()];
        for (shape, classes) in shapes.iter().zip(&mut classes) {
            (0..shape.len() as u32).for_each(|node| each_arc(shape, node, |traits, _| classes.push(traits)));
            classes.sort_unstable();
            ticker.tick(16 * classes.len())?;
            classes.dedup();
        }
        let [mut shared, theirs] = classes;
        shared.retain(|traits| theirs.binary_search(traits).is_ok());
        let side = |shape: &'a Shape| {
            let (mut arcs, mut starts) = (Vec::new(), vec![0]);
            for node in 0..shape.len() {
                each_arc(shape, node as u32, |traits, to| {
                    arcs.extend(shared.binary_search(&traits).map(|class| Arc { class: class as u32, to }));
                });
                arcs[starts[node]..].sort_unstable();
                starts.push(arcs.len());
            }
            Self { shape, arcs, starts }
        };
        Ok((shapes.map(side), shared.len()))
    }

    #[inline]
    pub fn places(&self, node: u32) -> std::ops::Range<usize> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }

    #[inline]
    pub fn around(&self, node: u32) -> &[Arc] {
        &self.arcs[self.places(node)]
    }

    /// The nodes that arcs which `lead` reach from `start`, each with the place of the one that it was
    /// reached from. They are marked as `seen`, and those that were are passed over.
    pub fn reach(
        &self,
        start: u32,
        seen: &mut [bool],
        leads: impl Fn(u32, Arc) -> bool,
    ) -> Vec<(u32, usize)> {
        let (mut reached, mut next) = (vec![(start, 0)], 0);
        seen[start as usize] = true;
        while let Some(&(node, _)) = reached.get(next) {
            for &arc in self.around(node) {
                if !seen[arc.to as usize] && leads(node, arc) {
                    seen[arc.to as usize] = true;
                    reached.push((arc.to, next));
                }
            }
            next += 1;
        }
        reached
    }
}
