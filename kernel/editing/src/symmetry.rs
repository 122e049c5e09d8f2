//! Finding that two nodes of a graph can trade places, so that the search need try only one.
//!
//! If no good mapping extends the present one by sending a row to a column, none sends the row's image under
//! an automorphism to the column's image under another, as long as both fix the mapped nodes. An automorphism
//! is grown greedily outwards from the two nodes. That can miss one, which only costs time: what it finds is
//! checked against every bundle of every node that moves.

use nearmatch_base::{Stopped, Ticker};

use crate::gains::refill;
use crate::shape::{Bundle, Shape};

const UNSET: u32 = u32::MAX;
const ROUNDS: usize = 6;

#[derive(Default)]
pub struct Automorphisms {
    /// Equal for nodes whose surroundings look alike. Empty until first needed.
    colours: Vec<u64>,
    image: Vec<u32>,
    placed: Vec<u32>,
}

fn mix(value: u64) -> u64 {
    let value = (value ^ value >> 31).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    value ^ value >> 29
}

impl Automorphisms {
    /// Forgets the graph, before another is asked about.
    pub fn clear(&mut self) {
        self.colours.clear();
    }

    fn colour(&mut self, shape: &Shape) {
        let size = shape.len();
        self.colours.extend(shape.labels.iter().map(|&label| mix(label.into())));
        for _ in 0..ROUNDS {
            for node in 0..size {
                let seen = |bundle: &Bundle| mix(self.colours[bundle.to as usize] ^ u64::from(bundle.key));
                let around = shape.around(node).iter().map(seen).fold(0, u64::wrapping_add);
                self.colours.push(mix(self.colours[node]).wrapping_add(mix(around)));
            }
            self.colours.drain(..size);
        }
        refill(&mut self.image, size, UNSET);
    }

    /// Whether it finds a symmetry that swaps two nodes and moves none that is `fixed`.
    #[inline]
    pub fn swap(
        &mut self,
        shape: &Shape,
        a: usize,
        b: usize,
        fixed: impl Fn(usize) -> bool,
        ticker: &Ticker,
    ) -> Result<bool, Stopped> {
        if shape.labels[a] != shape.labels[b] || shape.around(a).len() != shape.around(b).len() {
            return Ok(false);
        }
        if self.colours.is_empty() {
            self.colour(shape);
        }
        let found = self.colours[a] == self.colours[b] && self.grow(shape, a as u32, b as u32, &fixed);
        let mut work = 0;
        for node in self.placed.drain(..) {
            work += 8 * shape.around(node as usize).len();
            self.image[node as usize] = UNSET;
        }
        ticker.tick(work).map(|()| found)
    }

    fn grow(&mut self, shape: &Shape, a: u32, b: u32, fixed: &dyn Fn(usize) -> bool) -> bool {
        self.place(a, b);
        let mut next = 0;
        while let Some(&node) = self.placed.get(next) {
            next += 1;
            let image = self.image[node as usize];
            if image == node {
                continue;
            }
            let (mine, theirs) = (shape.around(node as usize), shape.around(image as usize));
            if mine.len() != theirs.len()
                || shape.labels[node as usize] != shape.labels[image as usize]
                || shape.loops_of(node) != shape.loops_of(image)
            {
                return false;
            }
            for bundle in mine {
                let to = bundle.to as usize;
                let alike = |other: &Bundle| shape.keys(other) == shape.keys(bundle);
                let leads_to = |end: u32| {
                    theirs.binary_search_by_key(&end, |other| other.to).is_ok_and(|at| alike(&theirs[at]))
                };
                if self.image[to] != UNSET {
                    if !leads_to(self.image[to]) {
                        return false;
                    }
                } else if leads_to(bundle.to) {
                    self.place(bundle.to, bundle.to);
                } else {
                    let free = |other: &&Bundle| {
                        let end = other.to as usize;
                        self.image[end] == UNSET
                            && self.colours[end] == self.colours[to]
                            && !fixed(end)
                            && alike(other)
                    };
                    match theirs.iter().find(free) {
                        Some(other) if !fixed(to) => self.place(bundle.to, other.to),
                        _ => return false,
                    }
                }
            }
        }
        true
    }

    fn place(&mut self, a: u32, b: u32) {
        (self.image[a as usize], self.image[b as usize]) = (b, a);
        self.placed.extend([a, b]);
    }
}
