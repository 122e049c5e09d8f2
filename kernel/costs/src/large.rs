//! Bounds for large graphs that meet for most that are much alike. With costs by label, they take about
//! linear time.

use nearmatch_base::{ABSENT, Stopped};

use crate::alignment::align;
use crate::colours::Colours;
use crate::compare::{ALIGNED, Bounds, Goal, MAX_UNIT_TREE, Task};
use crate::counting::Counted;
use crate::meter::Meter;
use crate::prices::{best_pairs, rounded};
use crate::region::Region;
use crate::{balls, moves};

/// The most alignments, and how far from an edit, and with how much work at a time, one is mended.
const ATTEMPTS: usize = 24;
const REACH: usize = 4;
const MENDING: u64 = 1 << 23;

impl Task<'_> {
    /// Returns the region that is left to search, if the other nodes are proved to keep their images.
    pub fn align(&mut self, counted: Counted) -> Result<Option<Region>, Stopped> {
        let Self { costs, a, b, goal, meter, .. } = *self;
        if !costs.nodes.shared || !costs.relationships.shared {
            return if a.len() * b.len() <= moves::ALL_PAIRS { self.assign_nodes() } else { Ok(None) };
        }
        let colours = Colours::of_both(a, b, false, meter)?;
        self.offer(align(&colours, goal.anchors, 0, meter)?)?;
        if !self.is_decided()
            && let Some(anchors) = self.with_unique_kinds()
        {
            self.offer(align(&colours, &anchors, 0, meter)?)?;
        }
        for bare in [false, true] {
            if !self.is_decided() {
                let bare = bare.then(|| Colours::of_both(a, b, true, meter)).transpose()?;
                self.raise(balls::lower_bound(costs, bare.as_ref().unwrap_or(&colours), counted, meter)?);
            }
        }
        let mut mended = f64::INFINITY;
        for attempt in 1..=(a.len() / ALIGNED).clamp(1, ATTEMPTS) {
            if self.bounds.upper < mended {
                self.mend()?;
                mended = self.bounds.upper;
                if let Some(region) = self.narrow()? {
                    return Ok(Some(region));
                }
            }
            if self.is_decided() {
                break;
            }
            self.offer(align(&colours, goal.anchors, attempt as u64, meter)?)?;
        }
        Ok(None)
    }

    /// The anchors and the nodes that have a kind to themselves in both graphs, if those are most nodes.
    fn with_unique_kinds(&self) -> Option<Vec<(u32, u32)>> {
        let mut kinds = vec![[(0, 0); 2]; self.costs.nodes.delete.len()];
        for (side, shape) in [self.a, self.b].into_iter().enumerate() {
            for (node, &kind) in (0..).zip(&shape.labels) {
                let (count, last) = &mut kinds[kind as usize][side];
                (*count, *last) = (*count + 1, node);
            }
        }
        for &(node, image) in self.goal.anchors {
            kinds[self.a.labels[node as usize] as usize][0].0 = 0;
            kinds[self.b.labels[image as usize] as usize][1].0 = 0;
        }
        let unique = kinds.iter().filter(|[a, b]| [a.0, b.0] == [1, 1]).map(|[a, b]| (a.1, b.1));
        let pairs: Vec<_> = self.goal.anchors.iter().copied().chain(unique).collect();
        (2 * pairs.len() > self.a.len() + self.goal.anchors.len()).then_some(pairs)
    }

    /// Where costs do not go by label, starts from the mapping that is best for the nodes alone.
    fn assign_nodes(&mut self) -> Result<Option<Region>, Stopped> {
        let Self { costs, a, b, goal, meter, .. } = *self;
        let (mut images, mut taken) = (vec![ABSENT; a.len()], vec![false; b.len()]);
        goal.anchors
            .iter()
            .for_each(|&(node, image)| (images[node as usize], taken[image as usize]) = (image, true));
        let gain = |node: usize, image: usize| match images[node] == ABSENT && !taken[image] {
            true => costs.nodes.gain(a.labels[node], b.labels[image]),
            false => 0.0,
        };
        best_pairs(a.len(), b.len(), &gain, meter)?
            .into_iter()
            .for_each(|(node, image)| images[node] = image as u32);
        self.offer(images)?;
        self.narrow()
    }

    /// An alignment errs mostly beside its edits, so the nodes there are mapped afresh, further and further
    /// out.
    fn mend(&mut self) -> Result<(), Stopped> {
        let Self { a, b, goal, meter, .. } = *self;
        let mut reach = 0;
        while reach <= REACH && !self.is_decided() {
            let region = Region::near_edits([a, b], &self.bounds.images, goal.anchors, reach);
            if region.size() - region.anchors.len() > ALIGNED || region.size() > MAX_UNIT_TREE {
                break;
            }
            let (turn, before) = (meter.turn(MENDING), self.bounds.upper);
            self.search_region(&region, &turn, |small| {
                small.goal.parallel = false;
                small.branch(None)
            })?;
            meter.tick(turn.spent() as usize + 16 * a.len())?;
            reach = if self.bounds.upper < before { 0 } else { reach + 1 };
        }
        Ok(())
    }

    /// Bounds what moving nodes can gain. Returns the region of those that may move, if most cannot.
    fn narrow(&mut self) -> Result<Option<Region>, Stopped> {
        if self.is_decided() {
            return Ok(None);
        }
        let Self { costs, a, b, goal, meter, bounds: Bounds { lower, upper, ref images, .. }, .. } = *self;
        let Some(proof) = moves::prove(costs, [a, b], (images, upper), goal.anchors, upper - lower, meter)?
        else {
            return Ok(None);
        };
        self.raise(upper - proof.slack);
        let is_worth_it = !self.is_decided() && 2 * proof.staying.len() > a.len() + goal.anchors.len();
        Ok(is_worth_it.then(|| Region::without([a, b], &proof.staying)))
    }

    /// Searches a region outside of which every better mapping agrees with the one at hand.
    pub fn finish_in(&mut self, region: &Region) -> Result<(), Stopped> {
        let before = self.bounds.upper;
        let (start, found) = self.search_region(region, self.meter, |small| small.search_exactly(None))?;
        self.bounds.too_large = found.too_large;
        if found.lower >= found.upper {
            self.bounds.lower = self.bounds.upper;
        } else {
            self.raise(before - start + found.lower);
        }
        Ok(())
    }

    /// Improves the mapping within a region. Returns what the region cost at first, and the bounds on that.
    fn search_region(
        &mut self,
        region: &Region,
        meter: &Meter,
        search: impl FnOnce(&mut Task) -> Result<(), Stopped>,
    ) -> Result<(f64, Bounds), Stopped> {
        let (a, b, whole) = (&region.shape(0, self.a), &region.shape(1, self.b), &self.bounds);
        // The budget is left out, since rounding could make a bound on a part exceed it.
        let goal = Goal { anchors: &region.anchors, budget: f64::INFINITY, ..self.goal };
        let bounds = Bounds::from(0.0);
        let mut small = Task { costs: self.costs, a, b, goal, bounds, scratch: self.scratch, meter };
        small.offer(region.inside(&whole.images))?;
        let start = small.bounds.upper;
        small.bounds.lower = rounded(start - (whole.upper - whole.lower)).max(0.0);
        let _ = search(&mut small);
        let found = small.bounds;
        self.offer(region.patched(&self.bounds.images, &found.images))?;
        Ok((start, found))
    }
}
