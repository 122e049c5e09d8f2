//! A node of the search tree: some rows have their columns, and the others have lists of pairs left.
//!
//! Every row takes one column. Where that loses, or one of the two is padding, there is also an *idle* pair,
//! which deletes the one and inserts the other. So every mapping that can be the best is an assignment.

use nearmatch_base::{ABSENT, Stopped};

use crate::assignment::{Entries, refill};
use crate::lattice::Grain;
use crate::meter::Meter;
use crate::problem::Problem;
use crate::relaxation::{Relaxation, Scratch};

/// In the order of their rows.
#[derive(Clone, Default)]
pub struct Pairs {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// With what the relationships to settled rows gain.
    pub gains: Vec<f64>,
    /// False for an idle pair.
    pub mapped: Vec<bool>,
    starts: Vec<u32>,
}

impl Pairs {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    fn with_capacity(size: usize, pairs: usize) -> Self {
        Self {
            rows: Vec::with_capacity(pairs),
            columns: Vec::with_capacity(pairs),
            gains: Vec::with_capacity(pairs),
            mapped: Vec::with_capacity(pairs),
            starts: vec![0; size + 1],
        }
    }

    #[inline]
    fn push(&mut self, row: u32, column: u32, gain: f64, mapped: bool) {
        self.rows.push(row);
        self.columns.push(column);
        self.gains.push(gain);
        self.mapped.push(mapped);
        self.starts[row as usize + 1] += 1;
    }

    fn finished(mut self) -> Self {
        (1..self.starts.len()).for_each(|row| self.starts[row] += self.starts[row - 1]);
        self
    }

    pub fn of(&self, row: u32) -> std::ops::Range<usize> {
        self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize
    }

    pub fn image(&self, pair: usize) -> u32 {
        if self.mapped[pair] { self.columns[pair] } else { ABSENT }
    }
}

/// The mapped pair of each row and column, or `ABSENT`.
#[derive(Default)]
pub struct PairIndex {
    size: usize,
    pairs: Vec<u32>,
}

impl PairIndex {
    pub fn fill(&mut self, size: usize, pairs: &Pairs) {
        self.size = size;
        refill(&mut self.pairs, size * size, ABSENT);
        for pair in (0..pairs.len()).filter(|&pair| pairs.mapped[pair]) {
            self.pairs[pairs.rows[pair] as usize * size + pairs.columns[pair] as usize] = pair as u32;
        }
    }

    #[inline]
    pub fn get(&self, row: u32, column: u32) -> u32 {
        self.pairs[row as usize * self.size + column as usize]
    }
}

#[derive(Clone)]
pub struct Subproblem {
    /// No mapping in it gains more.
    pub bound: f64,
    pub depth: u32,
    /// Per settled row, its column or `ABSENT`.
    pub images: Vec<u32>,
    pub open: Vec<u32>,
    /// The gain that every mapping in it has besides that of its open rows.
    pub settled: f64,
    pub pairs: Pairs,
    /// Every mapping in it gains `settled` and some grains.
    pub grain: Grain,
    pub relaxation: Option<Relaxation>,
}

impl Subproblem {
    pub fn root(problem: &Problem, meter: &Meter) -> Result<Self, Stopped> {
        let size = problem.size;
        let (mut images, mut taken) = (vec![ABSENT; size], vec![false; size]);
        for &(row, column) in problem.anchors {
            (images[row as usize], taken[column as usize]) = (column, true);
        }
        let open: Vec<_> = (0..size as u32).filter(|&row| images[row as usize] == ABSENT).collect();
        let (mut pairs, mut gains) = (Pairs::with_capacity(size, open.len() * open.len()), vec![0.0; size]);
        for &row in &open {
            gains.copy_from_slice(&problem.node_gains[row as usize * size..][..size]);
            for anchor in problem.rows.around(row).iter().filter(|arc| images[arc.to as usize] != ABSENT) {
                let mine = problem.rows.arc(anchor.to, row).expect("a bundle is seen from both ends");
                for &theirs in problem.columns.around(images[anchor.to as usize]) {
                    gains[theirs.to as usize] += problem.arc_gain(mine, theirs);
                }
            }
            for column in (0..size as u32).filter(|&column| !taken[column as usize]) {
                let (gain, real) = (gains[column as usize], problem.is_real(row, column));
                if real {
                    pairs.push(row, column, gain, true);
                }
                if !real || gain < 0.0 {
                    pairs.push(row, column, 0.0, false);
                }
            }
            meter.tick(4 * size)?;
        }
        let (settled, pairs) = (problem.gain(&images), pairs.finished());
        Ok(Self {
            bound: problem.full,
            depth: 0,
            images,
            open,
            settled,
            pairs,
            grain: Grain::NONE,
            relaxation: None,
        })
    }

    pub fn entries<'a>(&'a self, gains: &'a [f64]) -> Entries<'a> {
        Entries { rows: &self.open, starts: &self.pairs.starts, columns: &self.pairs.columns, gains }
    }

    pub fn bytes(&self) -> usize {
        256 + 12 * self.images.len()
            + 17 * self.pairs.len()
            + self.relaxation.as_ref().map_or(0, Relaxation::bytes)
    }

    /// Adds to each pair's own gain half of the most that the relationships to open rows can gain, each by
    /// itself. Returns the number of links.
    pub fn add_star_profits(
        &self,
        problem: &Problem,
        index: &PairIndex,
        profits: &mut [f64],
        meter: &Meter,
    ) -> Result<usize, Stopped> {
        let (mut ends, mut by_column) = (0, Vec::new());
        for pair in (0..self.pairs.len()).filter(|&pair| self.pairs.mapped[pair]) {
            let around = problem.rows.around(self.pairs.rows[pair]);
            let theirs = problem.columns.around(self.pairs.columns[pair]);
            refill(&mut by_column, theirs.len(), 0.0);
            let mut by_rows = 0.0;
            for &mine in around {
                let mut most = 0.0;
                for (&arc, by_column) in theirs.iter().zip(&mut by_column) {
                    let gain =
                        if index.get(mine.to, arc.to) == ABSENT { 0.0 } else { problem.arc_gain(mine, arc) };
                    ends += usize::from(gain > 0.0);
                    most = if gain > most { gain } else { most };
                    *by_column = if gain > *by_column { gain } else { *by_column };
                }
                by_rows += most;
            }
            profits[pair] += by_column.iter().sum::<f64>().min(by_rows) / 2.0;
            meter.tick(8 + around.len() * theirs.len())?;
        }
        Ok(ends / 2)
    }

    /// The subproblem that has all of `taken` and otherwise only pairs that are `kept`.
    pub fn restricted(
        &self,
        problem: &Problem,
        taken: &[usize],
        kept: &mut [bool],
        index: &mut PairIndex,
        scratch: &mut Scratch,
    ) -> Self {
        let (old, size) = (&self.pairs, problem.size);
        let (mut images, mut settled, mut gains) = (self.images.clone(), self.settled, old.gains.clone());
        let mut closed = vec![false; 2 * size];
        if !taken.is_empty() {
            index.fill(size, old);
        }
        for &pair in taken {
            let (row, column) = (old.rows[pair], old.columns[pair]);
            (closed[row as usize], closed[size + column as usize]) = (true, true);
            images[row as usize] = old.image(pair);
            settled += gains[pair];
            for &mine in problem.rows.around(row).iter().filter(|_| old.mapped[pair]) {
                for &theirs in problem.columns.around(column) {
                    if let Some(gain) = gains.get_mut(index.get(mine.to, theirs.to) as usize) {
                        *gain += problem.arc_gain(mine, theirs);
                    }
                }
            }
        }
        for (pair, kept) in kept.iter_mut().enumerate() {
            *kept &= !closed[old.rows[pair] as usize] && !closed[size + old.columns[pair] as usize];
        }
        let mut pairs = Pairs::with_capacity(size, kept.iter().filter(|&&kept| kept).count());
        for pair in (0..old.len()).filter(|&pair| kept[pair]) {
            pairs.push(old.rows[pair], old.columns[pair], gains[pair], old.mapped[pair]);
        }
        Self {
            bound: self.bound,
            depth: self.depth,
            images,
            open: self.open.iter().copied().filter(|&row| !closed[row as usize]).collect(),
            settled,
            grain: problem.arc_grain.with(&pairs.gains, problem.noise),
            pairs: pairs.finished(),
            relaxation: self.relaxation.as_ref().map(|relaxation| relaxation.restricted(kept, scratch)),
        }
    }
}
