//! Counting a pattern that is a plain ring of three or four nodes, in time that hubs do not square.
//!
//! A whole ring is counted from its node of the highest degree, through lower ones only, so that each
//! relationship costs the smaller degree of its ends (Chiba and Nishizeki, 1985). A ring that misses a
//! relationship is a path that does not close, and paths are products of degrees, less the cases in
//! which two nodes coincide. No ring can miss two and stay connected.

use nearmatch_base::{Stopped, Ticker, spread};

use super::BigUint;
use crate::sets::probe;
use crate::space::{Arc, Space};
use crate::{Search, Stats};

const CANDIDATES_PER_TASK: usize = 512;
/// A row that is this many times longer than another is searched rather than scanned.
const SKEWED: usize = 16;

/// A node of the ring.
#[derive(Clone, Copy)]
struct Corner<'a> {
    space: &'a Space,
    node: usize,
    /// What turns an image into a number that no other class has.
    base: usize,
    ahead: Arc,
    behind: Arc,
}

impl<'a> Corner<'a> {
    #[inline(always)]
    fn row(&self, image: u32, arc: &Arc) -> &'a [u32] {
        &self.space.entries[self.space.span(self.space.first_row(self.node, image) + arc.offset)]
    }

    #[inline(always)]
    fn ahead(&self, image: u32) -> &'a [u32] {
        self.row(image, &self.ahead)
    }

    #[inline(always)]
    fn behind(&self, image: u32) -> &'a [u32] {
        self.row(image, &self.behind)
    }

    /// Equal for corners that share their candidates and rows.
    fn sort(&self) -> (usize, usize, bool) {
        (self.ahead.source, self.behind.source, self.ahead.firm)
    }
}

pub struct Ring<'a>(Vec<Corner<'a>>);

/// What one thread has counted.
struct Sums<'a> {
    /// Per member: its degree, and then its number, so that no two are equal.
    ranks: &'a [u64],
    /// Per member, and 0 between two images.
    marks: Vec<u32>,
    whole: u128,
    paths: u128,
    work: usize,
}

impl<'a> Ring<'a> {
    /// Returns `None` for any other pattern.
    pub fn of(space: &'a Space) -> Option<Self> {
        let size = space.roles.len();
        let is_plain = |u| matches!(space.arcs(u), [Arc { size: 1, .. }, Arc { size: 1, .. }]);
        if !(3..=4).contains(&size) || !space.looped.is_empty() || !(0..size).all(is_plain) {
            return None;
        }
        let (mut before, mut node) = (space.arcs(0)[1].to, 0);
        let corners = (0..size).map(|_| {
            let side = usize::from(space.arcs(node)[0].to == before);
            let (ahead, behind) = (space.arcs(node)[side], space.arcs(node)[1 - side]);
            let corner = Corner { space, node, base: space.member(node, 0) as usize, ahead, behind };
            (before, node) = (node, ahead.to);
            corner
        });
        Some(Self(corners.collect()))
    }

    pub fn count(&self, search: &Search, stats: &mut Stats) -> Result<Vec<BigUint>, Stopped> {
        let (space, size) = (self.0[0].space, self.0.len());
        let members = (0..space.classes()).flat_map(|class| space.members(class));
        let rank = |(number, &v): (u64, &u32)| (search.query.graph.slots(v).len() as u64) << 32 | number;
        let ranks: Vec<u64> = (0..).zip(members).map(rank).collect();

        // Turns of the ring that see the same rows count the same.
        let repeats = |turn: &usize| (0..size).all(|i| self.0[i].sort() == self.0[(i + turn) % size].sort());
        let period = (1..size).find(repeats).unwrap_or(size);
        let images = |turn: usize| space.entries[space.span(self.0[turn].node)].chunks(CANDIDATES_PER_TASK);
        let tasks: Vec<_> = (0..period).flat_map(|turn| images(turn).map(move |some| (turn, some))).collect();
        let tasks = match search.share {
            Some(share) => share.dealt(tasks.len()).map(|task| tasks[task]).collect(),
            None => tasks,
        };
        stats.steps += tasks.iter().map(|task| task.1.len() as u64).sum::<u64>();

        let start = || Sums { ranks: &ranks, marks: vec![0; ranks.len()], whole: 0, paths: 0, work: 0 };
        let sums = spread(search.control, tasks.len(), start, |sums, task, ticker| {
            let (turn, images) = tasks[task];
            let corners = [0, 1, 2, size - 1].map(|i| self.0[(turn + i) % size]);
            // The path around the first corner, or around the first two, lacks this relationship.
            let may_miss = search.budget > 0 && !corners[size - 2].ahead.firm;
            images.iter().try_for_each(|&image| sums.add(&corners, size, image, may_miss, ticker))
        });
        if search.control.halted().is_some() {
            return Err(Stopped);
        }
        let total = |part: fn(&Sums) -> u128| sums.iter().map(part).sum::<u128>() * (size / period) as u128;
        let whole = total(|sums| sums.whole);
        let mut counts = vec![BigUint::ZERO; search.budget + 1];
        counts[0] = whole.into();
        if search.budget > 0 {
            let optional = self.0.iter().filter(|corner| !corner.ahead.firm).count() as u128;
            // A share can have fewer paths than its rings close, as it finds them from other nodes.
            let (paths, closed) = (total(|sums| sums.paths), optional * whole);
            (counts[1], stats.excess) = (paths.saturating_sub(closed).into(), closed.saturating_sub(paths));
        }
        Ok(counts)
    }
}

impl Sums<'_> {
    /// `corners` are the image's own, the two ahead of it, and the one behind it.
    fn add(
        &mut self,
        corners: &[Corner; 4],
        size: usize,
        image: u32,
        may_miss: bool,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let [own, next, _, last] = corners;
        let (ahead, behind) = (own.ahead(image), own.behind(image));
        self.work += 8 + 2 * (ahead.len() + behind.len());
        if size == 3 {
            self.add_triangles(corners, image, ticker)?;
        } else {
            self.add_squares(corners, image, ticker)?;
        }
        if may_miss && size == 3 {
            let same = if next.base == last.base { shared(ahead, behind, |_| true) } else { 0 };
            self.paths += ahead.len() as u128 * behind.len() as u128 - u128::from(same);
        } else if may_miss {
            self.add_paths_of_four(corners, image, ticker)?;
        }
        ticker.tick(std::mem::take(&mut self.work))
    }

    fn add_triangles(&mut self, corners: &[Corner; 4], top: u32, ticker: &Ticker) -> Result<(), Stopped> {
        let [own, next, _, last] = corners;
        let rank = self.ranks[own.base + top as usize];
        let (marks, ranks) = (&mut self.marks[last.base..], &self.ranks[last.base..]);
        own.behind(top).iter().for_each(|&c| marks[c as usize] = u32::from(ranks[c as usize] < rank));
        for &b in own.ahead(top).iter().filter(|&&b| self.ranks[next.base + b as usize] < rank) {
            ticker.tick(next.ahead(b).len())?;
            self.whole += u128::from(next.ahead(b).iter().map(|&c| marks[c as usize]).sum::<u32>());
        }
        own.behind(top).iter().for_each(|&c| marks[c as usize] = 0);
        Ok(())
    }

    /// Pairs the two ways round to each opposite node.
    fn add_squares(&mut self, corners: &[Corner; 4], top: u32, ticker: &Ticker) -> Result<(), Stopped> {
        let [own, next, opposite, last] = corners;
        let rank = self.ranks[own.base + top as usize];
        let is_lower = |corner: &Corner, image: u32| self.ranks[corner.base + image as usize] < rank;
        let one_way = || own.ahead(top).iter().filter(|&&b| is_lower(next, b)).map(|&b| next.ahead(b));
        let marks = &mut self.marks[opposite.base..];
        for row in one_way() {
            ticker.tick(2 * row.len())?;
            row.iter().for_each(|&c| marks[c as usize] += 1);
        }
        for &d in own.behind(top).iter().filter(|&&d| is_lower(last, d)) {
            ticker.tick(last.behind(d).len())?;
            let ways = |&c: &u32| u64::from(marks[c as usize]) * u64::from(is_lower(opposite, c));
            self.whole += u128::from(last.behind(d).iter().map(ways).sum::<u64>());
        }
        one_way().for_each(|row| row.iter().for_each(|&c| marks[c as usize] = 0));
        if next.base == last.base {
            let (short, long) = by_length(own.ahead(top), own.behind(top));
            probe(short, long, |x, is_both_ways| {
                if is_both_ways && is_lower(next, x) {
                    self.whole -=
                        u128::from(shared(next.ahead(x), last.behind(x), |c| is_lower(opposite, c)));
                }
            });
        }
        Ok(())
    }

    /// Adds the paths `a b c d` that have this `b`.
    fn add_paths_of_four(&mut self, corners: &[Corner; 4], b: u32, ticker: &Ticker) -> Result<(), Stopped> {
        let [own, next, opposite, last] = corners;
        let firsts = own.behind(b);
        firsts.iter().for_each(|&a| self.marks[last.base + a as usize] = 1);
        for &c in own.ahead(b) {
            let (lasts, marks) = (next.ahead(c), &self.marks[opposite.base..]);
            let (same_ends, returns) = if lasts.len() <= SKEWED * (1 + firsts.len()) {
                let same_ends = lasts.iter().map(|&d| marks[d as usize]).sum::<u32>();
                (same_ends * u32::from(last.base == opposite.base), lasts.contains(&b))
            } else {
                let same_ends = if last.base == opposite.base { shared(firsts, lasts, |_| true) } else { 0 };
                (same_ends, lasts.binary_search(&b).is_ok())
            };
            let starts = firsts.len() as u64 - u64::from(self.marks[next.base + c as usize]);
            let ends = lasts.len() as u64 - u64::from(returns && own.base == opposite.base);
            self.paths += u128::from(starts * ends - u64::from(same_ends));
            ticker.tick(4 + lasts.len().min(SKEWED * (1 + firsts.len())))?;
        }
        firsts.iter().for_each(|&a| self.marks[last.base + a as usize] = 0);
        Ok(())
    }
}

fn by_length<'a>(a: &'a [u32], b: &'a [u32]) -> (&'a [u32], &'a [u32]) {
    if a.len() <= b.len() { (a, b) } else { (b, a) }
}

/// How many members that pass a test two rows share.
fn shared(a: &[u32], b: &[u32], test: impl Fn(u32) -> bool) -> u32 {
    let ((short, long), mut count) = (by_length(a, b), 0);
    probe(short, long, |member, is_shared| count += u32::from(is_shared && test(member)));
    count
}
