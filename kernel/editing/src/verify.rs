//! The exact edit distance from one query to other graphs, on the best instructions that the processor has.

use nearmatch_base::{ABSENT, Stopped, Ticker};

use crate::branch::{BranchAndBound, Goal, Outcome};
use crate::deepen::{Lowest, lowest_cost};
use crate::gains::{Counters, Sides};
#[cfg(target_arch = "x86_64")]
use crate::lanes::x86::{Avx2, Avx512};
use crate::lanes::{LANES, Lanes, Narrow, Wide};
use crate::shape::Shape;

/// The matrices grow with the square of this.
pub const MAX_NODES: usize = 4096;
/// Keeps 32-bit costs from overflowing.
pub const MAX_RELATIONSHIPS: usize = 1_000_000;
/// Up to this full cost, gains and prices stay far enough below `FAR` for 16 bits.
const NARROW_COST: i32 = 1000;

/// A graph from which distances are measured.
pub struct Query {
    pub shape: Shape,
    counters: Counters,
}

impl Query {
    pub fn new(shape: Shape) -> Self {
        Self { counters: Counters::of(&shape), shape }
    }
}

/// The bounds and anchors of one comparison.
#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    /// Nodes of the query, each with the node that it must become.
    pub anchors: &'a [(u32, u32)],
    /// The distance is known to be at least this.
    pub floor: u32,
    pub budget: u32,
    /// About how many search nodes the answer may take.
    pub max_steps: u64,
}

impl Comparison<'_> {
    pub fn within(budget: u32) -> Self {
        Self { anchors: &[], floor: 0, budget, max_steps: u64::MAX }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Exactly(u32),
    /// The distance is above the budget.
    Beyond,
    /// The step limit was reached.
    Open,
    /// A graph has more than [`MAX_NODES`] or [`MAX_RELATIONSHIPS`], and sizes alone do not decide.
    TooLarge,
}

/// The instruction sets that the search is compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Instructions {
    Portable,
    Avx2,
    Avx512,
}

impl Instructions {
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
        {
            let wide = is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vl");
            return if wide { Self::Avx512 } else { Self::Avx2 };
        }
        Self::Portable
    }
}

/// A search for each width of row, as the common widths are much faster when fixed at compile time.
struct ByWidth<L>(BranchAndBound<L, 1>, BranchAndBound<L, 2>, BranchAndBound<L, 0>);

trait Engine: Send {
    fn run(
        &mut self,
        sides: Sides,
        goal: &Goal,
        best: &mut Vec<u16>,
        ticker: &Ticker,
    ) -> Result<Outcome, Stopped>;
}

macro_rules! engine {
    ($lanes:ty $(, $features:literal)?) => {
        impl Engine for ByWidth<$lanes> {
            fn run(&mut self, sides: Sides, goal: &Goal, best: &mut Vec<u16>, ticker: &Ticker) -> Result<Outcome, Stopped> {
                $(#[target_feature(enable = $features)])?
                unsafe fn run<const W: usize>(
                    search: &mut BranchAndBound<$lanes, W>, sides: Sides, goal: &Goal, best: &mut Vec<u16>, ticker: &Ticker,
                ) -> Result<Outcome, Stopped> {
                    search.run(sides, goal, best, ticker)
                }
                // SAFETY: `Verifier::using` makes this engine only if the processor has its features.
                unsafe {
                    match sides.columns.len().div_ceil(LANES) {
                        1 => run(&mut self.0, sides, goal, best, ticker),
                        2 => run(&mut self.1, sides, goal, best, ticker),
                        _ => run(&mut self.2, sides, goal, best, ticker),
                    }
                }
            }
        }
    };
}

engine!(Narrow);
engine!(Wide);
#[cfg(target_arch = "x86_64")]
engine!(Avx2, "avx2,bmi1,bmi2,popcnt");
#[cfg(target_arch = "x86_64")]
engine!(Avx512, "avx512bw,avx512vl,bmi1,bmi2,popcnt");

fn engine<L: Lanes + 'static>() -> Box<dyn Engine>
where
    ByWidth<L>: Engine,
{
    Box::new(ByWidth::<L>(BranchAndBound::default(), BranchAndBound::default(), BranchAndBound::default()))
}

/// One thread's memory for comparisons.
pub struct Verifier {
    narrow: Box<dyn Engine>,
    wide: Option<Box<dyn Engine>>,
    best: Vec<u16>,
    /// The search nodes of all comparisons so far.
    pub nodes: u64,
}

impl Default for Verifier {
    fn default() -> Self {
        Self::using(Instructions::Avx512)
    }
}

impl Verifier {
    /// Uses the best instructions that the processor has, up to `most`.
    pub fn using(most: Instructions) -> Self {
        let narrow = match Instructions::best().min(most) {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => engine::<Avx512>(),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => engine::<Avx2>(),
            _ => engine::<Narrow>(),
        };
        Self { narrow, wide: None, best: Vec::new(), nodes: 0 }
    }

    pub fn compare(
        &mut self,
        query: &Query,
        other: &Shape,
        comparison: Comparison,
        ticker: &Ticker,
    ) -> Result<Verdict, Stopped> {
        let swapped = query.shape.len() > other.len();
        let (rows, columns) = if swapped { (other, &query.shape) } else { (&query.shape, other) };
        let by_size = columns.len() - rows.len() + columns.relationships.abs_diff(rows.relationships);
        if by_size > comparison.budget as usize {
            return Ok(Verdict::Beyond);
        }
        if rows.is_empty() {
            return Ok(Verdict::Exactly(by_size as u32));
        }
        if columns.len() > MAX_NODES || rows.relationships.max(columns.relationships) > MAX_RELATIONSHIPS {
            return Ok(Verdict::TooLarge);
        }
        let sides = Sides { rows, columns, counters: &query.counters };
        let anchors: Vec<_> =
            comparison.anchors.iter().map(|&(a, b)| if swapped { (b, a) } else { (a, b) }).collect();
        let engine = match sides.full_cost() {
            ..=NARROW_COST => &mut self.narrow,
            _ => self.wide.get_or_insert_with(engine::<Wide>),
        };
        let budget = comparison.budget.min(sides.full_cost() as u32) as i32;
        let (floor, max_steps) = (comparison.floor as i32, comparison.max_steps);
        let goal = Goal { anchors: &anchors, floor, budget, max_steps, again: false };
        let lowest = lowest_cost(goal, columns.len(), |goal| {
            engine.run(sides, goal, &mut self.best, ticker).inspect(|outcome| self.nodes += outcome.nodes)
        });
        Ok(match lowest? {
            Lowest::Is(cost) => Verdict::Exactly(cost as u32),
            Lowest::Beyond => Verdict::Beyond,
            Lowest::Unknown => Verdict::Open,
        })
    }

    /// After [`Verdict::Exactly`]: for each node of the query, the node that it becomes, or `ABSENT`.
    pub fn mapping(&self, query: &Query, other: &Shape) -> Vec<u32> {
        let mut images = vec![ABSENT; query.shape.len()];
        for (row, &column) in self.best.iter().enumerate().take(query.shape.len().min(other.len())) {
            if query.shape.len() > other.len() {
                images[usize::from(column)] = row as u32;
            } else {
                images[row] = column.into();
            }
        }
        images
    }
}
