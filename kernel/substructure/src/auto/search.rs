//! The walk down the trie in one member.
//!
//! Only the relaxations that the filter has left are followed. Once one is found, those that lack as
//! many relationships or more are struck out, so what remains at the end is the exact distance.

use nearmatch_base::{ABSENT, Ticker};

use super::Plan;
use super::target::{DEGREES, Set, Target};
use super::trie::{Action, Step};

/// The search ended early: no better relaxation is left, or its time or steps are spent.
struct Ended;

pub enum Outcome {
    /// The fewest missing relationships of any relaxation that occurs.
    Decided(Option<u32>),
    Unfinished,
}

struct TrieWalk<'a, const W: usize> {
    plan: &'a Plan,
    steps: &'a [Step],
    nodes: &'a [Set<W>],
    degrees: [Set<W>; DEGREES],
    rows: &'a [Set<W>],
    viable: &'a mut [u64],
    twins: &'a [u32],
    image: [u8; 256],
    best: Option<u32>,
    /// Steps until the next look at the clock, and how many looks are left.
    fuel: usize,
    refills: usize,
    ticker: &'a Ticker<'a>,
    unfinished: bool,
}

const FUEL: usize = 1 << 12;

/// `viable` has a bit per relaxation. The search gives up after about `max_steps` steps.
/// A node is free only once the one before it in `twins` is mapped.
pub fn nearest<const W: usize>(
    plan: &Plan,
    target: &Target<W>,
    viable: &mut [u64],
    (max_steps, twins): (usize, &[u32]),
    ticker: &Ticker,
) -> Outcome {
    let mut search = TrieWalk {
        plan,
        steps: &plan.trie.steps,
        nodes: &target.nodes,
        degrees: target.degrees,
        rows: &target.rows,
        viable,
        twins,
        image: [0; 256],
        best: None,
        fuel: FUEL,
        refills: max_steps / FUEL,
        ticker,
        unfinished: false,
    };
    let first = search.next_viable(0);
    if first != u32::MAX {
        let waiting = twins.iter().filter(|&&twin| twin != ABSENT);
        let _ = search.visit(
            0,
            first,
            waiting.fold(target.degrees[0], |free, &twin| free.without(twin as usize)),
        );
    }
    let _ = ticker.tick(FUEL - search.fuel + 128);
    if search.unfinished { Outcome::Unfinished } else { Outcome::Decided(search.best) }
}

impl<const W: usize> TrieWalk<'_, W> {
    #[inline]
    fn next_viable(&self, from: u32) -> u32 {
        let mut word = from as usize / 64;
        let mut bits = self.viable.get(word).map_or(0, |bits| bits & u64::MAX << (from % 64));
        while bits == 0 {
            word += 1;
            let Some(&next) = self.viable.get(word) else { return u32::MAX };
            bits = next;
        }
        64 * word as u32 + bits.trailing_zeros()
    }

    /// `first` is the first viable relaxation of this step and its alternatives.
    fn visit(&mut self, mut position: usize, mut first: u32, free: Set<W>) -> Result<(), Ended> {
        self.fuel -= 1;
        if self.fuel == 0 {
            self.refill()?;
        }
        loop {
            let step = &self.steps[position];
            if first < step.middle {
                let row = || {
                    self.rows[step.edge_table as usize * Set::<W>::CAPACITY
                        + self.image[step.from as usize] as usize]
                };
                let passing = || {
                    self.nodes[step.node_table as usize] & self.degrees[step.degree as usize % DEGREES] & free
                };
                let mut candidates = match step.action {
                    Action::Extend => passing() & row(),
                    Action::Start => passing(),
                    Action::Found => return self.found(first),
                    Action::Close => {
                        if row().contains(self.image[step.to as usize] as usize) {
                            self.visit(position + 1, first, free)?;
                        }
                        Set::EMPTY
                    }
                };
                while let Some(node) = candidates.pop() {
                    self.image[step.to as usize] = node as u8;
                    let before = self.best;
                    let mut left = free.without(node);
                    if let Some(&twin) = self.twins.get(node) {
                        left.insert_if(twin != ABSENT, twin as usize);
                    }
                    self.visit(position + 1, first, left)?;
                    if self.best != before {
                        first = self.next_viable(first);
                        if first >= step.middle {
                            break;
                        }
                    }
                }
                if step.middle == step.end {
                    return Ok(());
                }
                first = self.next_viable(step.middle);
            }
            if first >= step.end {
                return Ok(());
            }
            position = step.otherwise as usize;
        }
    }

    fn found(&mut self, relaxation: u32) -> Result<(), Ended> {
        let missing = self.plan.size - self.plan.trie.relaxations[relaxation as usize].count_ones();
        if self.best.is_none_or(|best| missing < best) {
            self.best = Some(missing);
            for (viable, nearer) in self.viable.iter_mut().zip(&self.plan.nearer_than[missing as usize]) {
                *viable &= nearer;
            }
        }
        if self.viable.iter().any(|&word| word != 0) { Ok(()) } else { Err(Ended) }
    }

    #[cold]
    fn refill(&mut self) -> Result<(), Ended> {
        self.fuel = FUEL;
        self.unfinished = self.refills == 0 || self.ticker.tick(2 * FUEL).is_err();
        self.refills = self.refills.saturating_sub(1);
        if self.unfinished { Err(Ended) } else { Ok(()) }
    }
}
