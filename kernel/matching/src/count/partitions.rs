//! Inclusion–exclusion over which of a few loose nodes coincide.
//!
//! The ways to give nodes distinct images are a sum over their partitions. Each block `T` weighs
//! `(-1)^(|T|-1) (|T|-1)!` times the images that all of `T` share. Here those are polynomials in what the
//! nodes miss, and `L` such sums are worked out side by side. Numbers wrap, as only the result has to fit.

pub const FEW: usize = 6;
const FACTORIALS: [u64; FEW] = [1, 1, 2, 6, 24, 120];

pub struct Partitions<const L: usize> {
    /// The input: per subset of the nodes and cost, the images that the subset shares. With several
    /// lanes, these are below 2^24.
    pub shared: Vec<[u64; L]>,
    /// The input: per subset, the cost from which on `shared` is filled in. It is zero below.
    pub lowest: [usize; 1 << FEW],
    /// Per subset and cost, its ways, times -1 for each node.
    ways: Vec<[u64; L]>,
}

impl<const L: usize> Partitions<L> {
    pub fn new() -> Self {
        Self { shared: Vec::new(), lowest: [0; 1 << FEW], ways: Vec::new() }
    }

    #[inline(always)]
    pub fn reserve(&mut self, nodes: usize, terms: usize) {
        if self.shared.len() < terms << nodes {
            self.shared.resize(terms << nodes, [0; L]);
            self.ways.resize(terms << nodes, [0; L]);
        }
    }

    /// The ways of all the nodes, by cost.
    #[inline(always)]
    pub fn sum(&mut self, nodes: usize, terms: usize) -> &[[u64; L]] {
        // The commonest sizes get copies of their own, in which the loops unroll.
        match nodes {
            1 if self.lowest[1] == 0 => return &self.shared[terms..2 * terms],
            2 => self.recur(2, terms),
            3 => self.recur(3, terms),
            _ => self.recur(nodes, terms),
        }
        let whole = &mut self.ways[((1 << nodes) - 1) * terms..][..terms];
        if nodes % 2 == 1 {
            whole.as_flattened_mut().iter_mut().for_each(|ways| *ways = ways.wrapping_neg());
        }
        whole
    }

    /// A subset's lowest member is in some block, and the rest is a subset without member 0.
    #[inline(always)]
    fn recur(&mut self, nodes: usize, terms: usize) {
        let all = (1usize << nodes) - 1;
        let (shared, ways) = (&mut self.shared[..terms << nodes], &mut self.ways[..terms << nodes]);
        for block in (7..all + 1).filter(|block| block.count_ones() > 2) {
            let factorial = FACTORIALS[block.count_ones() as usize - 1];
            for own in self.lowest[block % (1 << FEW)]..terms {
                shared[block * terms + own].iter_mut().for_each(|images| *images *= factorial);
            }
        }
        ways[..terms].fill([0; L]);
        ways[0] = [1; L];
        for half in 1..all / 2 + 2 {
            let subset = (2 * half).min(all);
            let (one, others) = (subset & subset.wrapping_neg(), subset & (subset - 1));
            for extra in 0..terms {
                let (mut sum, mut with) = ([0u64; L], others);
                loop {
                    for own in self.lowest[(with | one) % (1 << FEW)]..extra + 1 {
                        let block = &shared[(with | one) * terms + own];
                        let rest = &ways[(others ^ with) * terms + extra - own];
                        for lane in 0..L {
                            // Vector units multiply 32 bits much faster than 64.
                            let block = if L > 1 { u64::from(block[lane] as u32) } else { block[lane] };
                            sum[lane] = sum[lane].wrapping_sub(block.wrapping_mul(rest[lane]));
                        }
                    }
                    if with == 0 {
                        break;
                    }
                    with = (with - 1) & others;
                }
                ways[subset * terms + extra] = sum;
            }
        }
    }
}
