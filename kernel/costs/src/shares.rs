//! How the worth of each of a graph's bundles is shared between its ends. See `moves`.
//!
//! Here a bundle is the relationships that run one way between two nodes. If a node moves to one that has
//! fewer bundles of a way, some of its own are paired with none, and need no credit. Each *refunds* half of
//! its worth, or less if it would not be credited with that much when its other end stays.

use std::ops::Range;

use nearmatch_base::ABSENT;
use nearmatch_editing::shape::{Key, Shape};

/// A bundle as seen from one end.
#[derive(Clone, Copy)]
pub struct End {
    pub to: u32,
    /// 1 if direction counts and it starts here.
    pub way: u32,
    /// The place of the other end.
    pub back: usize,
    keys: [u32; 2],
    pub worth: f64,
    /// The credit of this end if it stays, and if it moves.
    pub half: f64,
    pub share: f64,
}

pub struct Shares {
    /// By node, way and neighbour.
    pub ends: Vec<End>,
    starts: Vec<usize>,
    keys: Vec<Key>,
    /// Per node, the worth of its self-loops.
    loops: Vec<f64>,
    /// Per node and way, the sum of its lowest refund, of its two lowest, and so on.
    refunds: Vec<f64>,
}

impl Shares {
    pub fn new(shape: &Shape, worth: impl Fn(&[Key]) -> f64) -> Self {
        let (mut ends, mut starts, mut keys) = (Vec::new(), vec![0], Vec::new());
        for (node, way) in (0..shape.len()).flat_map(|node| [(node, 0), (node, 1)]) {
            for bundle in shape.around(node) {
                let first = keys.len();
                keys.extend(shape.keys(bundle).iter().filter(|&key| key & 1 == way));
                if keys.len() > first {
                    let (worth, keys) = (worth(&keys[first..]), [first, keys.len()].map(|at| at as u32));
                    ends.push(End {
                        to: bundle.to,
                        way,
                        back: 0,
                        keys,
                        worth,
                        half: 0.0,
                        share: worth / 2.0,
                    });
                }
            }
            starts.push(ends.len());
        }
        let loops = (0..shape.len() as u32).map(|node| worth(shape.loops_of(node))).collect();
        let mut shares = Self { refunds: vec![0.0; ends.len()], ends, starts, keys, loops };
        for node in 0..shape.len() as u32 {
            for place in shares.of(node) {
                let End { to, way, .. } = shares.ends[place];
                let back = shares.find(to, node, way ^ u32::from(shape.directed));
                shares.ends[place].back = back.expect("a bundle is seen from both ends");
            }
        }
        shares
    }

    /// The places of a node's ends. `ABSENT` has none.
    pub fn of(&self, node: u32) -> Range<usize> {
        self.running(node, 0).start..self.running(node, 1).end
    }

    /// Those of one way.
    #[inline]
    pub fn running(&self, node: u32, way: u32) -> Range<usize> {
        let at = 2 * node as usize + way as usize;
        if node == ABSENT { 0..0 } else { self.starts[at]..self.starts[at + 1] }
    }

    pub fn find(&self, from: u32, to: u32, way: u32) -> Option<usize> {
        let places = self.running(from, way);
        self.ends[places.clone()].binary_search_by_key(&to, |end| end.to).ok().map(|at| places.start + at)
    }

    #[inline]
    pub fn keys(&self, end: &End) -> &[Key] {
        &self.keys[end.keys[0] as usize..end.keys[1] as usize]
    }

    /// What a node is credited with if it moves.
    pub fn moving(&self, node: u32) -> f64 {
        let loops = self.loops.get(node as usize).copied().unwrap_or(0.0);
        loops + self.ends[self.of(node)].iter().map(|end| end.share).sum::<f64>()
    }

    pub fn can_lower(&self, place: usize) -> bool {
        self.ends[place].share > -self.ends[place].half
    }

    /// Passes some of an end's share to the other end.
    pub fn lower(&mut self, place: usize, by: f64) {
        let End { back, worth, half, share, .. } = self.ends[place];
        self.ends[place].share = (share - by).max(-half);
        self.ends[back].share = worth - self.ends[place].share;
    }

    /// Brings the refunds up to date with the shares.
    pub fn sum_refunds(&mut self) {
        for (refund, end) in self.refunds.iter_mut().zip(&self.ends) {
            *refund = (end.worth / 2.0).min(end.half + end.share);
        }
        for places in self.starts.windows(2) {
            let refunds = &mut self.refunds[places[0]..places[1]];
            refunds.sort_unstable_by(f64::total_cmp);
            (1..refunds.len()).for_each(|at| refunds[at] += refunds[at - 1]);
        }
    }

    /// The least that a node's ends of one way refund, if only so many are paired.
    #[inline]
    fn unpaired(&self, places: Range<usize>, paired: usize) -> f64 {
        if places.len() > paired { self.refunds[places.end - paired - 1] } else { 0.0 }
    }

    /// The least that is refunded if a node moves to one of the other graph.
    #[inline]
    pub fn refund(&self, node: u32, other: &Self, image: u32) -> f64 {
        let of_way = |way| {
            let (mine, theirs) = (self.running(node, way), other.running(image, way));
            self.unpaired(mine.clone(), theirs.len()) + other.unpaired(theirs, mine.len())
        };
        of_way(0) + of_way(1)
    }
}
