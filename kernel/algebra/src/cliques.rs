//! Sums over the cliques of one size, each of which is met once.
//!
//! A clique is found from its lowest node, among that node's higher neighbours (Chiba and Nishizeki, 1985).
//! Nodes are numbered by degree, so those are few even for a hub, and their adjacency fits a matrix of bits.
//! Plain counts stop two nodes short, and count the pairs of neighbours among the candidates.

use nearmatch_base::{Stopped, Ticker, spread};

use crate::Number;
use crate::program::{Context, Extent};
use crate::table::{add_up, reading};

const NODES_PER_TASK: usize = 16;
const BATCH_ROWS: usize = 512;

/// One way to lay a weighted pattern on a clique.
///
/// A clique is a row: its nodes in ascending order, and then the slots from lower to higher, ordered by the
/// higher node and then by the lower.
pub struct Arrangement {
    pub output: usize,
    pub times: u64,
    /// Pairs of a column and the table that it is looked up in.
    pub factors: Vec<(usize, usize)>,
    /// The column that says where the product is added, unless the output is a total.
    pub column: usize,
    /// Whether it goes to that slot's mirror.
    pub mirrored: bool,
}

pub struct Pass {
    /// At least 3.
    pub size: usize,
    /// The outputs that get the number of cliques in all, at each node or at each pair, times a factor.
    pub plain: Vec<(usize, u64)>,
    pub arrangements: Vec<Arrangement>,
}

impl Pass {
    pub(crate) fn run<N: Number>(&self, context: &Context<N>) -> Vec<Vec<N>> {
        let (skeleton, nodes) = (context.skeleton, context.skeleton.node_count());
        let workers = spread(
            context.control,
            nodes.div_ceil(NODES_PER_TASK),
            || Worker::new(self, context),
            |worker, task, ticker| {
                (task * NODES_PER_TASK..nodes.min((task + 1) * NODES_PER_TASK))
                    .try_for_each(|node| worker.visit(node as u32, ticker))
            },
        );
        let mut outputs = add_up(workers.into_iter().map(|mut worker| {
            worker.weigh_rows();
            worker.outputs
        }));
        for &(output, _) in self.plain.iter().filter(|plain| context.outputs[plain.0] == Extent::Slots) {
            let (counts, mirrors) = (&mut outputs[output], skeleton.mirrors());
            for slot in (0..nodes as u32).flat_map(|node| skeleton.rising(node)) {
                counts[mirrors[slot] as usize] = counts[slot];
            }
        }
        outputs
    }
}

/// Two of the root's higher neighbours, by their index among those, and the slot that joins them.
#[derive(Clone, Copy, Default)]
struct Side {
    low: u32,
    high: u32,
    slot: u32,
}

struct Worker<'a, N> {
    pass: &'a Pass,
    context: &'a Context<'a, N>,
    outputs: Vec<Vec<N>>,
    counts_nodes: bool,
    counts_pairs: bool,
    root: u32,
    /// The root's first rising slot, and how many it has.
    first: usize,
    degree: usize,
    /// Per node, 1 more than its index among the root's higher neighbours, or 0.
    indices: Vec<u32>,
    sides: Vec<Side>,
    /// Per index, `words` words with a bit for each neighbour.
    bits: Vec<u64>,
    words: usize,
    /// The same per depth, for the candidates.
    candidates: Vec<u64>,
    chosen: Vec<usize>,
    /// The root's cliques per index, and per pair of indices with the lower first.
    at_node: Vec<u64>,
    at_pair: Vec<u64>,
    slot_of_pair: Vec<u32>,
    rows: Vec<u32>,
    products: Vec<N>,
}

impl<'a, N: Number> Worker<'a, N> {
    fn new(pass: &'a Pass, context: &'a Context<'a, N>) -> Self {
        let counts = |extent| pass.plain.iter().any(|plain| context.outputs[plain.0] == extent);
        Self {
            pass,
            context,
            outputs: context.zeroed_outputs(),
            counts_nodes: counts(Extent::Nodes) || counts(Extent::Slots),
            counts_pairs: counts(Extent::Slots),
            root: 0,
            first: 0,
            degree: 0,
            indices: vec![0; context.skeleton.node_count()],
            sides: Vec::new(),
            bits: Vec::new(),
            words: 0,
            candidates: Vec::new(),
            chosen: Vec::new(),
            at_node: Vec::new(),
            at_pair: Vec::new(),
            slot_of_pair: Vec::new(),
            rows: Vec::new(),
            products: Vec::new(),
        }
    }

    fn visit(&mut self, root: u32, ticker: &Ticker) -> Result<(), Stopped> {
        let (rising, size) = (self.context.skeleton.rising(root), self.pass.size);
        if rising.len() + 1 < size {
            return Ok(());
        }
        (self.root, self.first, self.degree) = (root, rising.start, rising.len());
        let found = self.find_sides(ticker)?;
        if found < (size - 1) * (size - 2) / 2 {
            return Ok(());
        }
        let all_sides = std::mem::take(&mut self.sides);
        let sides = &all_sides[..found];
        refill(&mut self.at_node, self.degree);
        let total =
            if size == 3 { self.take_triangles(sides, ticker)? } else { self.take_larger(sides, ticker)? };
        let higher = &self.context.skeleton.neighbours[rising];
        for &(output, times) in &self.pass.plain {
            let (sums, times) = (&mut self.outputs[output], N::of(times));
            let mut add = |position: usize, count: u64| sums[position].increase(N::of(count).times(times));
            match self.context.outputs[output] {
                Extent::Total => add(0, total),
                Extent::Nodes => {
                    add(root as usize, total);
                    higher.iter().zip(&self.at_node).for_each(|(&node, &count)| add(node as usize, count));
                }
                Extent::Slots => {
                    (self.first..).zip(&self.at_node).for_each(|(slot, &count)| add(slot, count));
                    for side in sides {
                        let pair = side.low as usize * self.degree + side.high as usize;
                        add(side.slot as usize, if size == 3 { 1 } else { self.at_pair[pair] });
                    }
                }
            }
        }
        self.sides = all_sides;
        Ok(())
    }

    /// Returns how many of `sides` it has written.
    fn find_sides(&mut self, ticker: &Ticker) -> Result<usize, Stopped> {
        let skeleton = self.context.skeleton;
        let higher = &skeleton.neighbours[self.first..][..self.degree];
        (1..).zip(higher).for_each(|(index, &node)| self.indices[node as usize] = index);
        let mut found = 0;
        for (low, &node) in (0..).zip(&higher[..self.degree - 1]) {
            let slots = skeleton.rising(node);
            ticker.tick(4 + slots.len())?;
            if self.sides.len() <= found + slots.len() {
                self.sides.resize(found + slots.len() + 1, Side::default());
            }
            let (sides, indices) = (self.sides.as_mut_slice(), self.indices.as_slice());
            for (slot, &other) in (slots.start as u32..).zip(&skeleton.neighbours[slots]) {
                let index = indices[other as usize];
                sides[found] = Side { low, high: index.wrapping_sub(1), slot };
                found += usize::from(index != 0);
            }
        }
        higher.iter().for_each(|&node| self.indices[node as usize] = 0);
        Ok(found)
    }

    fn take_triangles(&mut self, sides: &[Side], ticker: &Ticker) -> Result<u64, Stopped> {
        for side in if self.counts_nodes { sides } else { &[] } {
            self.at_node[side.low as usize] += 1;
            self.at_node[side.high as usize] += 1;
        }
        let neighbours = &self.context.skeleton.neighbours;
        for side in if self.pass.arrangements.is_empty() { &[] } else { sides } {
            let [low, high] = [side.low, side.high].map(|index| self.first as u32 + index);
            self.rows.extend([
                self.root,
                neighbours[low as usize],
                neighbours[high as usize],
                low,
                high,
                side.slot,
            ]);
            self.weigh_rows_if_full(ticker)?;
        }
        Ok(sides.len() as u64)
    }

    fn take_larger(&mut self, sides: &[Side], ticker: &Ticker) -> Result<u64, Stopped> {
        let (degree, words) = (self.degree, self.degree.div_ceil(64));
        self.words = words;
        refill(&mut self.bits, degree * words);
        refill(&mut self.candidates, self.pass.size * words);
        refill(&mut self.at_pair, if self.counts_pairs { degree * degree } else { 0 });
        for side in sides {
            let (low, high) = (side.low as usize, side.high as usize);
            self.bits[low * words + high / 64] |= 1 << (high % 64);
            self.bits[high * words + low / 64] |= 1 << (low % 64);
        }
        if !self.pass.arrangements.is_empty() {
            self.slot_of_pair.resize(degree * degree, 0);
            for side in sides {
                self.slot_of_pair[side.low as usize * degree + side.high as usize] = side.slot;
            }
        }
        (0..degree).for_each(|index| self.candidates[index / 64] |= 1 << (index % 64));
        self.extend(ticker)
    }

    /// Returns the number of cliques that `chosen` and the candidates at its depth make with the root.
    fn extend(&mut self, ticker: &Ticker) -> Result<u64, Stopped> {
        let (depth, words) = (self.chosen.len(), self.words);
        if depth + 3 == self.pass.size {
            return self.finish(ticker);
        }
        let mut total = 0;
        for word in 0..words {
            while let left @ 1.. = self.candidates[depth * words + word] {
                let index = 64 * word + left.trailing_zeros() as usize;
                self.candidates[depth * words + word] &= left - 1;
                let (own, next) = self.candidates[depth * words..].split_at_mut(words);
                let mut any = 0;
                for ((next, own), bits) in next.iter_mut().zip(own).zip(&self.bits[index * words..]) {
                    *next = *own & bits;
                    any |= *next;
                }
                ticker.tick(words)?;
                if any != 0 {
                    self.chosen.push(index);
                    let count = self.extend(ticker)?;
                    self.chosen.pop();
                    self.credit(index, count);
                    total += count;
                }
            }
        }
        Ok(total)
    }

    /// Notes cliques that have `chosen` and a later index.
    #[inline(always)]
    fn credit(&mut self, index: usize, count: u64) {
        self.at_node[index] += count;
        if self.counts_pairs {
            self.chosen.iter().for_each(|&earlier| self.at_pair[earlier * self.degree + index] += count);
        }
    }

    /// The last two nodes are any neighbours among the candidates.
    fn finish(&mut self, ticker: &Ticker) -> Result<u64, Stopped> {
        if self.counts_pairs || !self.pass.arrangements.is_empty() {
            self.visit_last_pairs(ticker)?;
        }
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("popcnt") {
            // SAFETY: the processor has the instruction.
            return unsafe { self.count_last_pairs_natively(ticker) };
        }
        self.count_last_pairs(ticker)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "popcnt")]
    fn count_last_pairs_natively(&mut self, ticker: &Ticker) -> Result<u64, Stopped> {
        self.count_last_pairs(ticker)
    }

    #[inline(always)]
    fn count_last_pairs(&mut self, ticker: &Ticker) -> Result<u64, Stopped> {
        let (words, start) = (self.words, self.chosen.len() * self.words);
        let (mut ends, mut visited) = (0, 0);
        for word in 0..words {
            for index in ones(word, self.candidates[start + word]) {
                let common = self.candidates[start..][..words].iter().zip(&self.bits[index * words..]);
                let count = common.map(|(own, bits)| u64::from((own & bits).count_ones())).sum();
                if self.counts_nodes {
                    self.credit(index, count);
                }
                ends += count;
                visited += words;
            }
        }
        ticker.tick(visited).map(|()| ends / 2)
    }

    fn visit_last_pairs(&mut self, ticker: &Ticker) -> Result<(), Stopped> {
        let (words, start) = (self.words, self.chosen.len() * self.words);
        for word in 0..words {
            for high in ones(word, self.candidates[start + word]) {
                ticker.tick(8 * words)?;
                for lower in 0..=word {
                    let below = if lower == word { (1 << (high % 64)) - 1 } else { u64::MAX };
                    for low in
                        ones(lower, self.candidates[start + lower] & self.bits[high * words + lower] & below)
                    {
                        if self.counts_pairs {
                            self.at_pair[low * self.degree + high] += 1;
                        }
                        if !self.pass.arrangements.is_empty() {
                            self.push_row(low, high);
                            self.weigh_rows_if_full(ticker)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn push_row(&mut self, low: usize, high: usize) {
        self.chosen.extend([low, high]);
        self.rows.push(self.root);
        self.rows
            .extend(self.chosen.iter().map(|index| self.context.skeleton.neighbours[self.first + index]));
        for (place, &index) in self.chosen.iter().enumerate() {
            self.rows.push((self.first + index) as u32);
            self.rows
                .extend(self.chosen[..place].iter().map(|low| self.slot_of_pair[low * self.degree + index]));
        }
        self.chosen.truncate(self.pass.size - 3);
    }

    fn row_len(&self) -> usize {
        self.pass.size * (self.pass.size + 1) / 2
    }

    #[inline]
    fn weigh_rows_if_full(&mut self, ticker: &Ticker) -> Result<(), Stopped> {
        if self.rows.len() < BATCH_ROWS * self.row_len() {
            return Ok(());
        }
        let work = self.rows.len() * self.pass.arrangements.len();
        self.weigh_rows();
        ticker.tick(work)
    }

    fn weigh_rows(&mut self) {
        let rows = self.rows.chunks_exact(self.row_len());
        for arrangement in &self.pass.arrangements {
            self.products.clear();
            self.products.resize(rows.len(), N::of(arrangement.times));
            for &(column, table) in &arrangement.factors {
                reading!(&self.context.tables[table], |at| {
                    for (product, row) in self.products.iter_mut().zip(rows.clone()) {
                        *product = product.times(at(row[column] as usize));
                    }
                });
            }
            let sums = &mut self.outputs[arrangement.output];
            let places = rows.clone().map(|row| row[arrangement.column] as usize).zip(&self.products);
            if self.context.outputs[arrangement.output] == Extent::Total {
                sums[0].increase(self.products.iter().copied().fold(N::ZERO, N::plus));
            } else if arrangement.mirrored {
                let mirrors = self.context.skeleton.mirrors();
                places.for_each(|(slot, &product)| sums[mirrors[slot] as usize].increase(product));
            } else {
                places.for_each(|(position, &product)| sums[position].increase(product));
            }
        }
        self.rows.clear();
    }
}

fn refill(numbers: &mut Vec<u64>, len: usize) {
    numbers.clear();
    numbers.resize(len, 0);
}

/// The indices of the bits that are set in one word of a set.
#[inline(always)]
fn ones(word: usize, mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (bits != 0).then(|| 64 * word + bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        index
    })
}
