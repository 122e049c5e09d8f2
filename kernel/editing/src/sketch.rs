//! What a graph is made of, in 64 bytes: enough for `screen` to dismiss it without reading it.
//!
//! A sketch counts the nodes by label and the relationships by type, counts the *branches* (a node's label
//! with the keys of its relationships), and has a bit for every labelled path of up to four relationships.
//! Things that share a counter or a bit, and counters that are full, only make graphs look more alike.

use crate::shape::{Key, Shape};

pub const BYTES: usize = 64;
/// The counters of labels, which those of types follow.
pub const LABEL_KINDS: usize = 12;
pub const KINDS: usize = 16;
pub const BRANCHES: usize = 32;
pub const PATH_BITS: usize = 256;
pub const LONGEST: usize = 4;
/// A graph with more paths than this would set nearly every bit, and is given them all.
const MOST_PATHS: usize = 2048;
const BASE: u32 = 0x0100_0193;

pub type Sketch = [u8; BYTES];

pub fn kinds(sketch: &Sketch) -> [u8; KINDS] {
    std::array::from_fn(|kind| sketch[kind])
}

/// Two counters share a byte.
pub fn branches(sketch: &Sketch) -> [u8; BRANCHES] {
    let mut counts = [0; BRANCHES];
    for (index, &byte) in sketch[KINDS..KINDS + BRANCHES / 2].iter().enumerate() {
        (counts[index], counts[BRANCHES / 2 + index]) = (byte & 15, byte >> 4);
    }
    counts
}

pub fn paths(sketch: &Sketch) -> [u64; PATH_BITS / 64] {
    let words = sketch[BYTES - PATH_BITS / 8..].as_chunks().0;
    std::array::from_fn(|word| u64::from_le_bytes(words[word]))
}

fn mixed(value: u32) -> u32 {
    let value = value.wrapping_add(1).wrapping_mul(0x9e37_79b1);
    (value ^ value >> 15).wrapping_mul(0x85eb_ca6b)
}

/// A relationship as a step from one of its ends, with what it adds to a path's hash in either direction.
#[derive(Clone, Copy, Default)]
struct Step {
    to: u32,
    element: u32,
    forwards: u32,
    backwards: u32,
}

/// A graph as numbered *elements*: its nodes, and then its relationships.
#[derive(Default)]
pub struct Elements {
    /// Per element, the counter of its label or type.
    pub kinds: Vec<u8>,
    /// Per element, the nodes whose branches an edit of it changes.
    pub ends: Vec<[u32; 2]>,
    /// Per node, the counter of its branch.
    pub branches: Vec<u8>,
    /// Node `v` has the steps from `starts[v]` up to `starts[v + 1]`.
    starts: Vec<u32>,
    free: Vec<u32>,
    steps: Vec<Step>,
}

impl Elements {
    /// Becomes the elements of `shape`, in the memory that it already has.
    pub fn read(&mut self, shape: &Shape) {
        self.kinds.clear();
        self.kinds.extend(shape.labels.iter().map(|&label| (label as usize % LABEL_KINDS) as u8));
        self.ends.clear();
        self.ends.extend((0..shape.len() as u32).map(|node| [node; 2]));
        self.branches.clear();
        self.starts.clear();
        let mut steps = 0;
        for (node, &label) in shape.labels.iter().enumerate() {
            self.starts.push(steps);
            let mut branch = mixed(!label);
            for bundle in shape.around(node) {
                steps += bundle.len;
                shape.each_key(bundle, |key| branch = branch.wrapping_add(mixed(key)));
            }
            branch =
                shape.loops_of(node as u32).iter().fold(branch, |sum, &key| sum.wrapping_add(mixed(key)));
            self.branches.push((mixed(branch) >> 27) as u8);
        }
        self.starts.push(steps);
        self.free.clone_from(&self.starts);
        self.steps.resize(steps as usize, Step::default());
        for node in 0..shape.len() as u32 {
            for bundle in shape.around(node as usize).iter().filter(|bundle| bundle.to > node) {
                shape.each_key(bundle, |key| self.add(shape, node, bundle.to, key));
            }
        }
        for bundle in &shape.loops {
            shape.each_key(bundle, |key| self.add(shape, bundle.to, bundle.to, key));
        }
    }

    fn add(&mut self, shape: &Shape, a: u32, b: u32, key: Key) {
        let element = self.kinds.len() as u32;
        self.kinds.push((LABEL_KINDS + (key / 2) as usize % (KINDS - LABEL_KINDS)) as u8);
        self.ends.push([a, b]);
        if a == b {
            return;
        }
        let hash = |from: u32, key: Key, to: u32| {
            let [from, to] = [from, to].map(|node| shape.labels[node as usize]);
            mixed(mixed(from ^ key.rotate_left(16)) ^ to)
        };
        let (there, back) = (hash(a, key, b), hash(b, key ^ Key::from(shape.directed), a));
        for (from, to, forwards, backwards) in [(a, b, there, back), (b, a, back, there)] {
            self.steps[self.free[from as usize] as usize] = Step { to, element, forwards, backwards };
            self.free[from as usize] += 1;
        }
    }

    fn steps(&self, node: u32) -> &[Step] {
        &self.steps[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// Calls `visit` with the bit and the elements of each path, from both of its ends. Returns false if
    /// there were too many to finish.
    #[inline(always)]
    pub fn each_path(&self, mut visit: impl FnMut(usize, &[u32])) -> bool {
        let (mut left, mut path) = (MOST_PATHS as isize, [0; 2 * LONGEST + 1]);
        // Unrolled, as the depth is fixed and a call for each step would double the time.
        macro_rules! walk {
            ($hashes:expr;) => {};
            ($hashes:expr; $depth:literal $($deeper:literal)*) => {
                let (forwards, backwards): (u32, u32) = $hashes;
                let steps = self.steps(path[2 * $depth]);
                left -= steps.len() as isize;
                if left < 0 {
                    return false;
                }
                for step in steps {
                    if (0..$depth).any(|earlier: usize| path[2 * earlier] == step.to) {
                        continue;
                    }
                    (path[2 * $depth + 1], path[2 * $depth + 2]) = (step.element, step.to);
                    let hashes = (
                        forwards.wrapping_mul(BASE).wrapping_add(step.forwards),
                        backwards.wrapping_add(step.backwards.wrapping_mul(BASE.wrapping_pow($depth))),
                    );
                    visit(mixed(hashes.0.min(hashes.1)) as usize >> 24, &path[..2 * $depth + 3]);
                    walk!(hashes; $($deeper)*);
                }
            };
        }
        for node in 0..self.branches.len() as u32 {
            path[0] = node;
            walk!((0, 0); 0 1 2 3);
        }
        true
    }

    pub fn sketch(&self) -> Sketch {
        let mut sketch = self.counts();
        let bits = &mut sketch[BYTES - PATH_BITS / 8..];
        if !self.each_path(|bit, _| bits[bit / 8] |= 1 << (bit % 8)) {
            bits.fill(u8::MAX);
        }
        sketch
    }

    /// The sketch without its paths.
    pub fn counts(&self) -> Sketch {
        let mut sketch: Sketch = [0; BYTES];
        for &kind in &self.kinds {
            sketch[usize::from(kind)] = sketch[usize::from(kind)].saturating_add(1);
        }
        for &branch in &self.branches {
            let (half, index) = (usize::from(branch) / (BRANCHES / 2), usize::from(branch) % (BRANCHES / 2));
            let byte = &mut sketch[KINDS + index];
            *byte += u8::from(*byte >> (4 * half) & 15 < 15) << (4 * half);
        }
        sketch
    }
}
