//! Bounds on the distance between two graphs, from the cheapest means to the dearest.
//!
//! Counts come first, and for large graphs an alignment and a packing of balls. If no edit is free, a mapping within the budget has only so many edits, and the search
//! for unit costs rules most far graphs out. Then comes the tree. Under unit costs both searches take turns,
//! since the one is far quicker between near graphs, and the other between far ones.

use std::time::Instant;

use nearmatch_base::{ABSENT, Control, Stopped, spread};
use nearmatch_editing::shape::Shape;
use nearmatch_editing::verify::{Comparison, MAX_NODES, MAX_RELATIONSHIPS, Query, Verdict, Verifier};

use crate::alignment::align;
use crate::balls;
use crate::colours::Colours;
use crate::counting::{Counted, Counter};
use crate::meter::Meter;
use crate::prices::{Costs, MAX_PRICED, Member, rounded};
use crate::problem::{Problem, Side};
use crate::region::Region;
use crate::subproblem::Subproblem;
use crate::tree::{PRECISION, Tree, Worker};

/// About what the tree's root takes per pair of nodes.
pub const PAIR_BYTES: usize = 96;
/// Under unit costs, larger graphs are left to the search for those.
const MAX_UNIT_TREE: usize = 512;
/// From this size on, graphs are aligned first.
pub const ALIGNED: usize = 128;
/// The most alignments, and how far from an edit, and with how much work at a time, one is mended.
const ATTEMPTS: usize = 24;
const REACH: usize = 4;
const MENDING: u64 = 1 << 23;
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

#[derive(Clone, Default)]
pub struct Bounds {
    pub lower: f64,
    /// The cost of `images`. It is infinite, with no mapping, if the time ran out or the budget did first.
    pub upper: f64,
    /// Per node of the first graph, the node that it becomes, or `ABSENT`.
    pub images: Vec<u32>,
    /// Whether the bounds are apart because the graphs are too large to search.
    pub too_large: bool,
}

impl Bounds {
    /// Whether there is no more to find out within a budget.
    pub fn decide(&self, budget: f64) -> bool {
        self.lower >= self.upper || self.lower > budget
    }

    /// Notes that no mapping within the budget is better than the one at hand.
    fn close(&mut self, budget: f64) {
        self.lower = self.lower.max(budget.next_up()).min(self.upper);
    }
}

/// One thread's memory for comparisons.
#[derive(Default)]
pub struct Comparer {
    pub(crate) counter: Counter,
    shapes: [Shape; 2],
    verifier: Verifier,
    worker: Worker,
}

/// Two graphs, and what is asked about them.
struct Task<'a> {
    costs: &'a Costs<'a>,
    a: &'a Shape,
    b: &'a Shape,
    goal: Goal<'a>,
}

impl Comparer {
    /// The search nodes since the last call of this.
    pub fn take_nodes(&mut self) -> u64 {
        std::mem::take(&mut self.worker.nodes) + std::mem::take(&mut self.verifier.nodes)
    }

    /// The bounds hold however early the meter stops it.
    pub fn compare(&mut self, costs: &Costs, a: &Member, b: &Member, goal: Goal, meter: &Meter) -> Bounds {
        let counted = self.counter.count(costs, a, b, goal.budget * (1.0 + PRECISION));
        let lower = rounded(counted.lower).max(goal.floor);
        let mut bounds = Bounds { lower, upper: f64::INFINITY, ..Bounds::default() };
        if lower > goal.budget {
            return bounds;
        }
        let directed = a.graph.directed && b.graph.directed;
        self.shapes[0].read(&a.part(), directed);
        self.shapes[1].read(&b.part(), directed);
        let roots = a.root.zip(b.root);
        let goal = Goal { anchors: if roots.is_some() { roots.as_slice() } else { goal.anchors }, ..goal };
        let task = Task { costs, a: &self.shapes[0], b: &self.shapes[1], goal };
        let _ = task.search(counted, &mut bounds, &mut self.verifier, &mut self.worker, meter);
        if bounds.images.len() < task.a.len() || bounds.upper.is_infinite() {
            if !bounds.decide(goal.budget) {
                let _ = task.offer(task.in_order(), &mut bounds, meter);
            }
        } else if bounds.upper <= bounds.lower * (1.0 + PRECISION) && bounds.lower <= goal.budget {
            bounds.lower = bounds.upper;
        }
        bounds.lower = bounds.lower.min(bounds.upper);
        bounds
    }
}

impl Task<'_> {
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

    /// A mapping that was found in time is priced even if the time is then up, unless that takes long.
    fn offer(&self, images: Vec<u32>, bounds: &mut Bounds, meter: &Meter) -> Result<(), Stopped> {
        let grace = Control::new(Some(0.05), 1, &|| false);
        let price = |meter: &Meter| self.costs.of_mapping(self.a, self.b, &images, meter);
        let cost = price(&Meter::unlimited(&grace.ticker())).or_else(|_| price(meter))?;
        if cost < bounds.upper {
            (bounds.upper, bounds.images) = (cost, images);
        }
        Ok(())
    }

    fn search(
        &self,
        counted: Counted,
        bounds: &mut Bounds,
        verifier: &mut Verifier,
        worker: &mut Worker,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let Self { costs, a, b, goal } = *self;
        let size = a.len().max(b.len());
        meter.tick(64 + 4 * (size + a.relationships + b.relationships))?;
        let widest = |shape: &Shape| {
            let bundles = (0..shape.len()).flat_map(|node| shape.around(node)).chain(&shape.loops);
            bundles.map(|bundle| bundle.len as usize).max().unwrap_or(0)
        };
        let priceable =
            a.relationships * b.relationships <= MAX_PRICED || widest(a) * widest(b) <= MAX_PRICED;
        if !priceable && !costs.unit {
            bounds.too_large = true;
            return Ok(());
        }
        if !goal.hint.is_empty() {
            self.offer(goal.hint.to_vec(), bounds, meter)?;
        }
        if a.is_empty() || b.is_empty() {
            self.offer(self.in_order(), bounds, meter)?;
            bounds.lower = bounds.upper;
        }
        if size >= ALIGNED && costs.nodes.shared && costs.relationships.shared && !bounds.decide(goal.budget)
        {
            self.align(counted, bounds, verifier, worker, meter)?;
        }
        if bounds.decide(goal.budget) {
            return Ok(());
        }
        if size > MAX_NODES || a.relationships.max(b.relationships) > MAX_RELATIONSHIPS {
            bounds.too_large = true;
            return Ok(());
        }

        let most_edits = counted.most_edits(costs, goal.budget.min(bounds.upper * (1.0 - 4.0 * PRECISION)));
        let query = (costs.unit || most_edits.is_some()).then(|| Query::new(a.clone()));
        if let Some(query) = &query {
            let alone = size > MAX_UNIT_TREE || !priceable;
            let steps = if !costs.unit {
                FILTER_STEPS
            } else if alone {
                u64::MAX
            } else {
                FIRST_TURN
            };
            let edits =
                most_edits.filter(|_| !costs.unit).unwrap_or(goal.budget.min(bounds.upper - 1.0) as u32);
            let floor = if costs.unit { bounds.lower as u32 } else { 0 };
            // A filter that allows an edit for every other node rules little out.
            if costs.unit || 2 * edits as usize <= size {
                match self.count_edits(query, verifier, floor..=edits, steps, meter)? {
                    Verdict::Exactly(edits) => {
                        self.offer(verifier.mapping(query, b), bounds, meter)?;
                        if costs.unit {
                            bounds.lower = edits.into();
                        }
                    }
                    Verdict::Beyond => bounds.close(goal.budget),
                    Verdict::Open | Verdict::TooLarge => {}
                }
            }
            if bounds.decide(goal.budget) {
                return Ok(());
            }
        }

        self.branch(query.as_ref().filter(|_| costs.unit), bounds, verifier, worker, meter)
    }

    /// Searches the tree, and with a `query` also by the unit search.
    fn branch(
        &self,
        query: Option<&Query>,
        bounds: &mut Bounds,
        verifier: &mut Verifier,
        worker: &mut Worker,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let Self { costs, a, b, goal } = *self;
        let size = a.len().max(b.len());
        let sides = [Side::new(a, size), Side::new(b, size)];
        if sides[0].classes() * sides[1].classes() > MAX_PRICED || size * size * PAIR_BYTES > goal.memory {
            bounds.too_large = true;
            return Ok(());
        }
        let problem = Problem::new(costs, sides, goal.anchors, meter)?;
        let first = if bounds.upper.is_finite() { bounds.images.clone() } else { self.in_order() };
        let root = Subproblem::root(&problem, meter)?;
        let tree = Tree::new(root, &problem, &first, [bounds.lower, goal.budget], goal.memory);
        if goal.parallel && meter.ticker.control.threads > 1 {
            let (control, floor, deadline) = (meter.ticker.control, bounds.lower, meter.deadline);
            spread(
                control,
                control.threads,
                <(Verifier, Worker)>::default,
                |(verifier, worker), turn, ticker| {
                    let (meter, query) =
                        (Meter::new(ticker, u64::MAX, deadline), query.filter(|_| turn == 0));
                    worker.begin(&problem, turn as u64);
                    self.grow(&tree, query, floor, verifier, worker, &meter)
                },
            );
        } else {
            worker.begin(&problem, 0);
            let _ = self.grow(&tree, query, bounds.lower, verifier, worker, meter);
        }
        self.offer(tree.images(), bounds, meter)?;
        match tree.lower() {
            Some(lower) => {
                let lower = if costs.unit { (lower - 1e-6).ceil() } else { rounded(lower) };
                bounds.lower = bounds.lower.max(lower.min(goal.budget));
            }
            None => bounds.close(goal.budget),
        }
        Ok(())
    }

    /// Bounds that take about linear time, and meet for most graphs that are a few edits apart.
    fn align(
        &self,
        counted: Counted,
        bounds: &mut Bounds,
        verifier: &mut Verifier,
        worker: &mut Worker,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let Self { costs, a, b, goal } = *self;
        let colours = Colours::of_both(a, b, false, meter)?;
        self.offer(align(&colours, goal.anchors, 0, meter)?, bounds, meter)?;
        for bare in [false, true] {
            if !bounds.decide(goal.budget) {
                let bare = bare.then(|| Colours::of_both(a, b, true, meter)).transpose()?;
                let lower = balls::lower_bound(costs, bare.as_ref().unwrap_or(&colours), counted, meter)?;
                bounds.lower = bounds.lower.max(rounded(lower));
            }
        }
        let mut mended = f64::INFINITY;
        for attempt in 1..=(a.len() / ALIGNED).clamp(1, ATTEMPTS) {
            if bounds.upper < mended {
                self.mend(bounds, verifier, worker, meter)?;
                mended = bounds.upper;
            }
            if bounds.decide(goal.budget) {
                break;
            }
            self.offer(align(&colours, goal.anchors, attempt as u64, meter)?, bounds, meter)?;
        }
        Ok(())
    }

    /// An alignment errs mostly beside its edits, so the nodes there are mapped afresh, further and further out.
    fn mend(
        &self,
        bounds: &mut Bounds,
        verifier: &mut Verifier,
        worker: &mut Worker,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let mut reach = 0;
        while reach <= REACH && !bounds.decide(self.goal.budget) {
            let region = Region::new([self.a, self.b], &bounds.images, self.goal.anchors, reach);
            if region.size() - region.anchors.len() > ALIGNED || region.size() > MAX_UNIT_TREE {
                break;
            }
            let (a, b, before) = (region.shape(0, self.a), region.shape(1, self.b), bounds.upper);
            let goal = Goal { anchors: &region.anchors, budget: f64::INFINITY, parallel: false, ..self.goal };
            let (small, mut found) = (Task { costs: self.costs, a: &a, b: &b, goal }, Bounds::default());
            let turn = Meter::new(meter.ticker, MENDING.min(meter.limit), meter.deadline);
            found.upper = f64::INFINITY;
            small.offer(region.inside(&bounds.images), &mut found, meter)?;
            found.lower = (found.upper - (bounds.upper - bounds.lower)).max(0.0);
            let _ = small.branch(None, &mut found, verifier, worker, &turn);
            self.offer(region.patched(&bounds.images, &found.images), bounds, meter)?;
            meter.tick(turn.spent() as usize + 16 * self.a.len())?;
            reach = if bounds.upper < before { 0 } else { reach + 1 };
        }
        Ok(())
    }

    /// Works on the tree. With a `query`, the unit search gets as much time, in turns that grow.
    fn grow(
        &self,
        tree: &Tree,
        query: Option<&Query>,
        floor: f64,
        verifier: &mut Verifier,
        worker: &mut Worker,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let Some(query) = query else { return tree.work(worker, meter) };
        let mut steps = FIRST_TURN;
        loop {
            steps = steps.saturating_mul(4);
            let work = steps.saturating_mul(self.step_work()).min(meter.limit.saturating_sub(meter.spent()));
            let turn = Meter::new(meter.ticker, work, meter.deadline);
            if tree.work(worker, &turn).is_ok() {
                return Ok(());
            }
            meter.tick(turn.spent() as usize)?;
            let edits = self.goal.budget.min(tree.upper().round() - 1.0) as u32;
            match self.count_edits(query, verifier, floor as u32..=edits, steps / 2, meter)? {
                Verdict::Exactly(_) => tree.offer(&verifier.mapping(query, self.b)),
                Verdict::Beyond => {}
                Verdict::Open | Verdict::TooLarge => continue,
            }
            tree.close();
            return Ok(());
        }
    }

    /// About the work of one node of the unit search.
    fn step_work(&self) -> u64 {
        let size = self.a.len().max(self.b.len()) as u64;
        128 + 16 * size * size.div_ceil(32)
    }

    /// The search for unit costs, within the meter's limits.
    fn count_edits(
        &self,
        query: &Query,
        verifier: &mut Verifier,
        edits: std::ops::RangeInclusive<u32>,
        steps: u64,
        meter: &Meter,
    ) -> Result<Verdict, Stopped> {
        let max_steps = steps.min(meter.limit.saturating_sub(meter.spent()) / self.step_work() + 1);
        let (floor, budget) = edits.into_inner();
        let (comparison, before) =
            (Comparison { anchors: self.goal.anchors, floor, budget, max_steps }, verifier.nodes);
        let verdict = if let Some(deadline) = meter.deadline {
            let (call, left) = (meter.ticker.control, deadline.saturating_duration_since(Instant::now()));
            let stopped = || call.poll().is_err();
            verifier.compare(
                query,
                self.b,
                comparison,
                &Control::new(Some(left.as_secs_f64()), 1, &stopped).ticker(),
            )?
        } else {
            verifier.compare(query, self.b, comparison, meter.ticker)?
        };
        if verdict == Verdict::Open {
            meter.tick(((verifier.nodes - before) * self.step_work()) as usize)?;
        }
        Ok(verdict)
    }
}
