//! Bounds on the distance between two graphs, from the cheapest means to the dearest.
//!
//! Counts come first, and for large graphs the bounds of `large`. If no edit is free, a mapping within the
//! budget has only so many edits, and the search for unit costs rules most far graphs out. Then comes the
//! tree. Under unit costs both searches take turns, since the one is far quicker between near graphs, and the
//! other between far ones.

use std::ops::RangeInclusive;
use std::time::Instant;

use nearmatch_base::{ABSENT, Control, Stopped, spread};
use nearmatch_editing::shape::Shape;
use nearmatch_editing::verify::{Comparison, MAX_NODES, MAX_RELATIONSHIPS, Query, Verdict, Verifier};

use crate::counting::{Counted, Counter};
use crate::meter::Meter;
use crate::prices::{Costs, MAX_PRICED, Member, rounded};
use crate::problem::{Problem, Side};
use crate::subproblem::Subproblem;
use crate::tree::{PRECISION, Tree, Worker};

/// About what the tree's root takes per pair of nodes.
const PAIR_BYTES: usize = 96;
/// Under unit costs, larger graphs are left to the search for those.
pub(crate) const MAX_UNIT_TREE: usize = 512;
/// From this size on, graphs are aligned first.
pub const ALIGNED: usize = 128;
/// The search nodes of the unit search as a filter, and on its first turn.
const FILTER_STEPS: u64 = 2000;
const FIRST_TURN: u64 = 4000;

#[derive(Clone, Copy)]
pub struct Goal<'a> {
    /// Nodes of the first graph, each with the node that it must become.
    pub anchors: &'a [(u32, u32)],
    /// A mapping to try first, which has the anchors. It may be empty.
    pub hint: &'a [u32],
    /// The distance is known to be at least this.
    pub floor: f64,
    /// The search may end once the distance is known to be above this.
    pub budget: f64,
    /// In bytes.
    pub memory: usize,
    /// Whether to use all of the call's threads.
    pub parallel: bool,
}

#[derive(Clone)]
pub struct Bounds {
    pub lower: f64,
    /// The cost of `images`. It is infinite, with no mapping, if the time ran out or the budget did first.
    pub upper: f64,
    /// Per node of the first graph, the node that it becomes, or `ABSENT`.
    pub images: Vec<u32>,
    /// Whether the bounds are apart because the graphs are too large to search.
    pub too_large: bool,
}

impl From<f64> for Bounds {
    /// A lower bound, and no mapping yet.
    fn from(lower: f64) -> Self {
        Self { lower, upper: f64::INFINITY, images: Vec::new(), too_large: false }
    }
}

/// One thread's memory for comparisons.
#[derive(Default)]
pub struct Comparer {
    pub(crate) counter: Counter,
    shapes: [Shape; 2],
    scratch: Scratch,
}

/// One thread's memory for the two searches.
#[derive(Default)]
pub(crate) struct Scratch {
    verifier: Verifier,
    worker: Worker,
}

/// A comparison under way on one thread: two graphs, what is asked about them, and what is known so far.
pub(crate) struct Task<'a> {
    pub costs: &'a Costs<'a>,
    pub a: &'a Shape,
    pub b: &'a Shape,
    pub goal: Goal<'a>,
    pub bounds: Bounds,
    pub scratch: &'a mut Scratch,
    pub meter: &'a Meter<'a>,
}

impl Comparer {
    /// The search nodes since the last call of this.
    pub fn take_nodes(&mut self) -> u64 {
        std::mem::take(&mut self.scratch.worker.nodes) + std::mem::take(&mut self.scratch.verifier.nodes)
    }

    /// The bounds hold however early the meter stops it.
    pub fn compare(&mut self, costs: &Costs, a: &Member, b: &Member, goal: Goal, meter: &Meter) -> Bounds {
        let counted = self.counter.count(costs, a, b, goal.budget * (1.0 + PRECISION));
        let bounds = Bounds::from(rounded(counted.lower).max(goal.floor));
        if bounds.lower > goal.budget {
            return bounds;
        }
        let directed = a.graph.directed && b.graph.directed;
        self.shapes[0].read(&a.part(), directed);
        self.shapes[1].read(&b.part(), directed);
        let roots = a.root.zip(b.root);
        let goal = Goal { anchors: if roots.is_some() { roots.as_slice() } else { goal.anchors }, ..goal };
        let ([a, b], scratch) = (&self.shapes, &mut self.scratch);
        let mut task = Task { costs, a, b, goal, bounds, scratch, meter };
        let _ = task.search(counted);
        if task.bounds.upper.is_infinite() && !task.is_decided() {
            let _ = task.offer(task.in_order());
        }
        let mut bounds = task.bounds;
        if bounds.upper <= bounds.lower * (1.0 + PRECISION) && bounds.lower <= goal.budget {
            bounds.lower = bounds.upper;
        }
        Bounds { lower: bounds.lower.min(bounds.upper), ..bounds }
    }
}

impl Task<'_> {
    /// Whether there is no more to find out within the budget.
    pub fn is_decided(&self) -> bool {
        self.bounds.lower >= self.bounds.upper || self.bounds.lower > self.goal.budget
    }

    /// Notes that no mapping within the budget is better than the one at hand.
    fn close(&mut self) {
        self.bounds.lower = self.bounds.lower.max(self.goal.budget.next_up()).min(self.bounds.upper);
    }

    /// Notes a lower bound, which may be off by the errors of floats.
    pub fn raise(&mut self, lower: f64) {
        let lower = if self.costs.unit { (lower - 1e-6).ceil() } else { rounded(lower) };
        if self.bounds.upper <= lower * (1.0 + PRECISION) {
            self.bounds.lower = self.bounds.upper;
        } else if lower > self.goal.budget * (1.0 + PRECISION) {
            self.bounds.lower = self.bounds.lower.max(lower);
        } else {
            self.bounds.lower = self.bounds.lower.max(lower.min(self.goal.budget));
        }
    }

    /// A mapping that was found in time is priced even if the time is then up, unless that takes long.
    pub fn offer(&mut self, images: Vec<u32>) -> Result<(), Stopped> {
        let grace = Control::new(Some(0.05), 1, &|| false);
        let price = |meter: &Meter| self.costs.of_mapping(self.a, self.b, &images, meter);
        let cost = price(&Meter::unlimited(&grace.ticker())).or_else(|_| price(self.meter))?;
        if cost < self.bounds.upper {
            (self.bounds.upper, self.bounds.images) = (cost, images);
        }
        Ok(())
    }

    fn size(&self) -> usize {
        self.a.len().max(self.b.len())
    }

    /// The mapping that has the anchors, and pairs the other nodes in their order.
    fn in_order(&self) -> Vec<u32> {
        let (mut images, mut taken) = (vec![ABSENT; self.a.len()], vec![false; self.b.len()]);
        for &(node, image) in self.goal.anchors {
            (images[node as usize], taken[image as usize]) = (image, true);
        }
        let free = (0..self.b.len() as u32).filter(|&image| !taken[image as usize]);
        images.iter_mut().filter(|image| **image == ABSENT).zip(free).for_each(|(image, free)| *image = free);
        images
    }

    /// Whether no two bundles have too many pairs of relationships to price.
    fn is_priceable(&self) -> bool {
        let widest = |shape: &Shape| {
            let bundles = (0..shape.len()).flat_map(|node| shape.around(node)).chain(&shape.loops);
            bundles.map(|bundle| bundle.len as usize).max().unwrap_or(0)
        };
        self.a.relationships * self.b.relationships <= MAX_PRICED
            || widest(self.a) * widest(self.b) <= MAX_PRICED
    }

    fn search(&mut self, counted: Counted) -> Result<(), Stopped> {
        let Self { costs, a, b, goal, meter, .. } = *self;
        meter.tick(64 + 4 * (self.size() + a.relationships + b.relationships))?;
        if !costs.unit && !self.is_priceable() {
            self.bounds.too_large = true;
            return Ok(());
        }
        if !goal.hint.is_empty() {
            self.offer(goal.hint.to_vec())?;
        }
        if self.size() >= ALIGNED
            && !self.is_decided()
            && let Some(region) = self.align(counted)?
        {
            return self.finish_in(&region);
        }
        self.search_exactly(
            counted.most_edits(costs, goal.budget.min(self.bounds.upper * (1.0 - 4.0 * PRECISION))),
        )
    }

    /// A mapping of interest has at most `most_edits`, if that is known.
    pub fn search_exactly(&mut self, most_edits: Option<u32>) -> Result<(), Stopped> {
        let Self { costs, a, b, .. } = *self;
        if a.is_empty() || b.is_empty() {
            self.offer(self.in_order())?;
            self.bounds.lower = self.bounds.upper;
        }
        if self.is_decided() {
            return Ok(());
        }
        if self.size() > MAX_NODES || a.relationships.max(b.relationships) > MAX_RELATIONSHIPS {
            self.bounds.too_large = true;
            return Ok(());
        }
        let (edits, steps) = if costs.unit {
            let alone = self.size() > MAX_UNIT_TREE || !self.is_priceable();
            (self.edits_below(self.bounds.upper), if alone { u64::MAX } else { FIRST_TURN })
        } else if let Some(edits) = most_edits.filter(|&edits| 2 * edits as usize <= self.size()) {
            (0..=edits, FILTER_STEPS)
        } else {
            // A filter that allows an edit for every other node rules little out.
            return self.branch(None);
        };
        let query = Query::new(a.clone());
        match self.count_edits(&query, edits, steps)? {
            Verdict::Exactly(edits) => {
                self.offer(self.scratch.verifier.mapping(&query, b))?;
                self.raise(f64::from(edits) * costs.cheapest_edit());
            }
            Verdict::Beyond => self.close(),
            Verdict::Open | Verdict::TooLarge => {}
        }
        if self.is_decided() { Ok(()) } else { self.branch(costs.unit.then_some(&query)) }
    }

    /// Searches the tree, and with a `query` also by the unit search.
    pub fn branch(&mut self, query: Option<&Query>) -> Result<(), Stopped> {
        let Self { costs, a, b, goal, meter, .. } = *self;
        let (size, floor) = (self.size(), self.bounds.lower);
        let sides = [Side::new(a, size), Side::new(b, size)];
        if sides[0].classes() * sides[1].classes() > MAX_PRICED || size * size * PAIR_BYTES > goal.memory {
            self.bounds.too_large = true;
            return Ok(());
        }
        let problem = Problem::new(costs, sides, goal.anchors, meter)?;
        let first = if self.bounds.upper.is_finite() { self.bounds.images.clone() } else { self.in_order() };
        let tree = Tree::new(
            Subproblem::root(&problem, meter)?,
            &problem,
            &first,
            [floor, goal.budget],
            goal.memory,
        );
        let (control, deadline) = (meter.ticker.control, meter.deadline);
        if goal.parallel && control.threads > 1 {
            spread(control, control.threads, Scratch::default, |scratch, thread, ticker| {
                let meter = &Meter::new(ticker, u64::MAX, deadline);
                let mut task = Task { costs, a, b, goal, bounds: floor.into(), scratch, meter };
                task.grow(&tree, query.filter(|_| thread == 0), thread as u64)
            });
        } else {
            let _ = self.grow(&tree, query, 0);
        }
        self.offer(tree.images())?;
        match tree.lower() {
            Some(lower) => self.raise(lower.min(goal.budget)),
            None => self.close(),
        }
        Ok(())
    }

    /// Works on the tree. With a `query`, the unit search gets as much time, in turns that grow.
    fn grow(&mut self, tree: &Tree, query: Option<&Query>, seed: u64) -> Result<(), Stopped> {
        self.scratch.worker.begin(tree.problem, seed);
        let Some(query) = query else { return tree.work(&mut self.scratch.worker, self.meter) };
        let mut steps = FIRST_TURN;
        loop {
            steps = steps.saturating_mul(4);
            let turn = self.meter.turn(steps.saturating_mul(self.step_work()));
            if tree.work(&mut self.scratch.worker, &turn).is_ok() {
                return Ok(());
            }
            self.meter.tick(turn.spent() as usize)?;
            match self.count_edits(query, self.edits_below(tree.upper().round()), steps / 2)? {
                Verdict::Exactly(_) => tree.offer(&self.scratch.verifier.mapping(query, self.b)),
                Verdict::Beyond => {}
                Verdict::Open | Verdict::TooLarge => continue,
            }
            tree.close();
            return Ok(());
        }
    }

    /// Under unit costs, the distances of interest that are below one that is reached.
    fn edits_below(&self, upper: f64) -> RangeInclusive<u32> {
        self.bounds.lower as u32..=self.goal.budget.min(upper - 1.0) as u32
    }

    /// About the work of one node of the unit search.
    fn step_work(&self) -> u64 {
        let size = self.size() as u64;
        128 + 16 * size * size.div_ceil(32)
    }

    /// The search for unit costs, within the meter's limits.
    fn count_edits(
        &mut self,
        query: &Query,
        edits: RangeInclusive<u32>,
        steps: u64,
    ) -> Result<Verdict, Stopped> {
        let (meter, step_work, (floor, budget)) = (self.meter, self.step_work(), edits.into_inner());
        let max_steps = steps.min(meter.left() / step_work + 1);
        let comparison = Comparison { anchors: self.goal.anchors, floor, budget, max_steps };
        let verifier = &mut self.scratch.verifier;
        let before = verifier.nodes;
        let verdict = if let Some(deadline) = meter.deadline {
            let (call, left) = (meter.ticker.control, deadline.saturating_duration_since(Instant::now()));
            let stopped = || call.poll().is_err();
            let control = Control::new(Some(left.as_secs_f64()), 1, &stopped);
            verifier.compare(query, self.b, comparison, &control.ticker())?
        } else {
            verifier.compare(query, self.b, comparison, meter.ticker)?
        };
        if verdict == Verdict::Open {
            meter.tick(((verifier.nodes - before) * step_work) as usize)?;
        }
        Ok(verdict)
    }
}
