//! A bound on what moving nodes away from their images in one mapping can gain, and the nodes that cannot
//! move.
//!
//! It suits graphs whose labels tell most nodes apart. A node that moves then pays for a new label, which
//! outweighs the edits that it could spare, if not at that node then in its neighbourhood.
//!
//! Each bundle has a *worth*, such that two bundles gain at most the sum of theirs. An end that stays is
//! credited with half of the bundle's part in its present gain, and an end that moves with a *share*. The two
//! shares sum to the worth, and neither is below minus that half. So the credits cover what any mapping gains
//! from a bundle, except where one end stays and the other moves to a neighbour of its image. What they lack
//! there is added to that pair of nodes. Bundles that must be left unpaired refund some (`shares`). Images
//! have prices, as in an assignment.
//!
//! A node's *excess* is the most that it is credited for a move, less its credit for staying. No mapping
//! gains more than the sum of the positive excesses, the *slack*, and a node whose excess is below minus the
//! slack stays in every better mapping. That holds for any shares and prices. They are improved by having
//! each node with an excess pass it on to its neighbours, without limit to those that stay.

use nearmatch_base::{ABSENT, Stopped};
use nearmatch_editing::shape::{Key, Shape, saving};

use crate::meter::Meter;
use crate::prices::{Costs, between};
use crate::shares::{End, Shares};
use crate::tree::PRECISION;

/// Up to this many pairs of nodes, each is looked at. Beyond, only those whose credits lack something refund
/// any.
pub const ALL_PAIRS: usize = 1 << 20;
/// Hubs make a sweep quadratic. Graphs with more pairs of adjacent bundles than this get no bound.
const MOST_WORK: usize = 1 << 26;
/// The sweeps between two measurements of the slack, and how many of those may show no progress.
const SWEEPS: usize = 3;
const PATIENCE: usize = 4;
/// A node aims at this share of the mean surplus, and overshoots by this factor.
const MARGIN: f64 = 0.25;
const OVERSHOOT: f64 = 1.7;

pub struct Proof {
    /// No mapping costs less than the given one by more than this.
    pub slack: f64,
    /// The nodes, with their images, that every better mapping has. They include the anchors.
    pub staying: Vec<(u32, u32)>,
}

struct Moves<'a> {
    costs: &'a Costs<'a>,
    shapes: [&'a Shape; 2],
    images: &'a [u32],
    sides: [Shares; 2],
    /// Per node of the second graph: the node that becomes it, and its price above `base`.
    sources: Vec<u32>,
    prices: Vec<f64>,
    /// What is left of an image's insertion cost once its least price is paid.
    base: f64,
    /// Per node of the first graph: its credit for staying, the least that a change elsewhere costs, and
    /// whether it is known to stay.
    credits: Vec<f64>,
    elsewhere: Vec<f64>,
    stays: Vec<bool>,
    /// What the credits lack at each image of the node at hand, and the images where they lack any.
    lacking: Vec<f64>,
    touched: Vec<u32>,
}

/// `cost` is that of `images`, which has the `anchors`. It gives nothing if the slack would not be well below
/// `gap`.
pub fn prove(
    costs: &Costs,
    shapes: [&Shape; 2],
    (images, cost): (&[u32], f64),
    anchors: &[(u32, u32)],
    gap: f64,
    meter: &Meter,
) -> Result<Option<Proof>, Stopped> {
    let [a, b] = shapes;
    let nodes = || 0..a.len() as u32;
    let work =
        images.iter().enumerate().map(|(node, &image)| a.around(node).len() * b.around(image as usize).len());
    if work.sum::<usize>() > MOST_WORK {
        return Ok(None);
    }
    let mut moves = Moves::new(costs, shapes, images, meter)?;
    anchors.iter().for_each(|&(node, _)| moves.stay(node));
    let mut excesses = vec![0.0; a.len()];
    let mut least = moves.measure(&mut excesses, meter)?;
    let surplus = -excesses.iter().sum::<f64>();
    if -surplus >= gap / 2.0 {
        return Ok(None);
    }
    let margin = MARGIN * surplus.max(0.0) / a.len() as f64;
    let least_gain = if costs.unit { 1.0 - 1e-6 } else { PRECISION * cost / 2.0 };
    let mut idle = 0;
    while idle < PATIENCE && least > least_gain {
        // Once a hub is known to stay, it takes the excess of all its neighbours, so it aims at that.
        let open = nodes().filter(|&node| moves.may_stay(node) && 2.0 * least < surplus);
        let hub = open.max_by_key(|&node| a.around(node as usize).len());
        for _ in 0..SWEEPS {
            moves.sweep(|node| if Some(node) == hub { margin + 1.5 * least } else { margin }, meter)?;
        }
        let slack = moves.measure(&mut excesses, meter)?;
        idle = if slack < 0.95 * least { 0 } else { idle + 1 };
        least = least.min(slack);
        for node in nodes() {
            if moves.may_stay(node) && slack + excesses[node as usize] < least_gain {
                moves.stay(node);
                idle = 0;
            }
        }
    }
    let staying = nodes().zip(images.iter().copied()).filter(|&(node, _)| moves.stays[node as usize]);
    Ok(Some(Proof { slack: least, staying: staying.collect() }))
}

impl<'a> Moves<'a> {
    fn new(
        costs: &'a Costs,
        shapes: [&'a Shape; 2],
        images: &'a [u32],
        meter: &Meter,
    ) -> Result<Self, Stopped> {
        let (Costs { nodes, relationships, .. }, [a, b]) = (costs, shapes);
        let mut sources = vec![ABSENT; b.len()];
        let pairs = || (0..).zip(images.iter().copied()).filter(|&(_, image)| image != ABSENT);
        pairs().for_each(|(node, image)| sources[image as usize] = node);

        // Worth that the mapping leaves unused counts against it, so the graph with less of that gets more.
        let mut kept = 0;
        for (node, image) in pairs() {
            let theirs = |to: u32| between(b, image, images[to as usize]).len();
            kept +=
                a.around(node as usize).iter().map(|it| theirs(it.to).min(it.len as usize)).sum::<usize>();
        }
        let [mine, theirs] = shapes.map(|shape| ((shape.all_keys().len() - kept + 1) as f64).powi(2));
        let shift =
            (theirs * relationships.least.insert - mine * relationships.least.delete) / (mine + theirs);
        let mut sides = [
            Shares::new(a, |keys| relationships.deleting(keys) + shift * keys.len() as f64),
            Shares::new(b, |keys| relationships.inserting(keys) - shift * keys.len() as f64),
        ];
        meter.tick(32 * (a.len() + b.len() + sides[0].ends.len() + sides[1].ends.len()))?;

        let deletes_only = images.contains(&ABSENT) && !sources.contains(&ABSENT);
        let base = if deletes_only { nodes.least.change - nodes.least.delete } else { f64::INFINITY };
        let base = base.min(nodes.least.insert);
        let gain = |mine: &[Key], theirs: &[Key]| match costs.unit {
            true => Ok(saving(mine, theirs).into()),
            false => relationships.bundle_gain(mine, theirs, meter),
        };
        let mut credits = vec![0.0; a.len()];
        for (node, image) in pairs() {
            let (kind, credit) = (a.labels[node as usize], &mut credits[node as usize]);
            *credit = nodes.delete[kind as usize] + base - nodes.change(kind, b.labels[image as usize]);
            *credit += gain(a.loops_of(node), b.loops_of(image))?;
            for i in sides[0].of(node) {
                let mine = sides[0].ends[i];
                let Some(k) = sides[1].find(image, images[mine.to as usize], mine.way) else { continue };
                let theirs = sides[1].ends[k];
                let half = gain(sides[0].keys(&mine), sides[1].keys(&theirs))? / 2.0;
                let part = if half > 0.0 { half * mine.worth / (mine.worth + theirs.worth) } else { 0.0 };
                (sides[0].ends[i].half, sides[1].ends[k].half) = (part, half - part);
                *credit += half;
            }
        }

        let mut supply = vec![0; nodes.insert.len()];
        b.labels.iter().for_each(|&kind| supply[kind as usize] += 1);
        let elsewhere = a.labels.iter().zip(images).map(|(&kind, &image)| {
            let has_twin = nodes.shared
                && supply[kind as usize] > usize::from(b.labels.get(image as usize) == Some(&kind));
            if has_twin { nodes.least.change.min(nodes.change(kind, kind)) } else { nodes.least.change }
        });
        Ok(Self {
            costs,
            shapes,
            images,
            sides,
            sources,
            prices: vec![0.0; b.len()],
            base,
            credits,
            elsewhere: elsewhere.collect(),
            stays: vec![false; a.len()],
            lacking: vec![0.0; b.len()],
            touched: Vec::new(),
        })
    }

    /// Whether a node has an image, and is not yet known to keep it.
    fn may_stay(&self, node: u32) -> bool {
        !self.stays[node as usize] && self.images[node as usize] != ABSENT
    }

    fn stay(&mut self, node: u32) {
        self.stays[node as usize] = true;
        for (side, node) in self.sides.iter_mut().zip([node, self.images[node as usize]]) {
            side.of(node).for_each(|place| side.lower(side.ends[place].back, f64::INFINITY));
        }
    }

    /// A node's excess for a move, but for what it then gains as a node.
    fn leaving(&self, node: u32) -> f64 {
        let image = self.images[node as usize];
        let price = self.prices.get(image as usize).copied().unwrap_or(0.0);
        self.sides[0].moving(node) + self.sides[1].moving(image) + price - self.credits[node as usize]
    }

    /// What a node gains by a change that costs so much, at an image of the least price.
    fn arriving(&self, node: u32, change: f64) -> f64 {
        self.costs.nodes.delete[self.shapes[0].labels[node as usize] as usize] + self.base - change
    }

    /// What the credits lack if a node stays, and two of its ends and its image's lead to a pair that moves.
    #[inline]
    fn lack(&self, mine: &End, theirs: &End) -> f64 {
        let (worth, relationships) = (mine.worth + theirs.worth, &self.costs.relationships);
        let gain = match (self.sides[0].keys(mine), self.sides[1].keys(theirs)) {
            (&[a], &[b]) => relationships.key_gain(a, b),
            (a, b) if self.costs.unit => saving(a, b).into(),
            _ => worth,
        };
        gain - (worth - mine.share - theirs.share) - mine.half - theirs.half
    }

    /// A node's excess, and the image that gives it, unless that is one elsewhere.
    fn excess(&mut self, node: u32, meter: &Meter) -> Result<(f64, u32), Stopped> {
        let mut work = 16;
        for i in self.sides[0].of(node) {
            let End { to, back, .. } = self.sides[0].ends[i];
            let mine = &self.sides[0].ends[back];
            let theirs = self.sides[1].running(self.images[to as usize], mine.way);
            work += 2 * theirs.len();
            for theirs in &self.sides[1].ends[theirs] {
                let lack = self.lack(mine, theirs);
                if lack > 0.0 {
                    let sum = &mut self.lacking[theirs.to as usize];
                    self.touched.extend((*sum == 0.0).then_some(theirs.to));
                    *sum += lack;
                }
            }
        }
        let (leaving, is_deleted) = (self.leaving(node), self.images[node as usize] == ABSENT);
        let deleting = leaving - self.sides[0].refund(node, &self.sides[1], ABSENT);
        let mut best = (if is_deleted { f64::NEG_INFINITY } else { deleting }, ABSENT);
        if self.images.len() * self.sources.len() > ALL_PAIRS {
            best.0 = best.0.max(leaving + self.arriving(node, self.elsewhere[node as usize]));
        } else {
            self.touched.clear();
            self.touched.extend(0..self.sources.len() as u32);
        }
        work += 2 * self.touched.len();
        let kind = self.shapes[0].labels[node as usize];
        while let Some(image) = self.touched.pop() {
            let arriving =
                self.arriving(node, self.costs.nodes.change(kind, self.shapes[1].labels[image as usize]));
            let lack = std::mem::take(&mut self.lacking[image as usize]);
            let (excess, source) =
                (leaving + arriving + lack - self.prices[image as usize], self.sources[image as usize]);
            if excess > best.0 && source != node && self.stays.get(source as usize) != Some(&true) {
                let excess = excess - self.sides[0].refund(node, &self.sides[1], image);
                best = if excess > best.0 { (excess, image) } else { best };
            }
        }
        meter.tick(work).map(|()| best)
    }

    /// The price that an inserted node needs, so that a move to it gains no more than one to any other.
    fn inserted_price(&self, image: u32) -> f64 {
        let insert = self.costs.nodes.insert[self.shapes[1].labels[image as usize] as usize];
        (insert + self.sides[1].moving(image) - self.base).max(0.0)
    }

    fn inserted(&self) -> Vec<u32> {
        (0..).zip(&self.sources).filter(|(_, source)| **source == ABSENT).map(|it| it.0).collect()
    }

    /// Returns the slack.
    fn measure(&mut self, excesses: &mut [f64], meter: &Meter) -> Result<f64, Stopped> {
        self.sides.iter_mut().for_each(Shares::sum_refunds);
        let mut slack = self.inserted().into_iter().map(|image| self.inserted_price(image)).sum();
        for (node, excess) in (0..).zip(excesses) {
            *excess = if self.stays[node as usize] { 0.0 } else { self.excess(node, meter)?.0 };
            slack += excess.max(0.0);
        }
        Ok(slack)
    }

    /// Has each node pass on what keeps its excess above minus its margin.
    fn sweep(&mut self, margin: impl Fn(u32) -> f64, meter: &Meter) -> Result<(), Stopped> {
        self.sides.iter_mut().for_each(Shares::sum_refunds);
        let mut places = [Vec::new(), Vec::new()];
        for (node, &own) in (0..).zip(self.images) {
            if self.stays[node as usize] {
                continue;
            }
            let (excess, image) = self.excess(node, meter)?;
            if excess <= -margin(node) {
                continue;
            }
            let [a, b] = &self.sides;
            for i in a.of(node) {
                let theirs = b.find(self.images[a.ends[i].to as usize], image, a.ends[a.ends[i].back].way);
                match theirs.filter(|&k| self.lack(&a.ends[a.ends[i].back], &b.ends[k]) >= 0.0) {
                    Some(k) => places[1].push(k),
                    None => places[0].push(i),
                }
            }
            places[1].extend(b.of(own));
            places
                .iter_mut()
                .zip(&self.sides)
                .for_each(|(places, side)| places.retain(|&at| side.can_lower(at)));
            let raises = self.sources.get(image as usize).is_some_and(|&source| source != ABSENT);
            let lowers = self.prices.get(own as usize).is_some_and(|&price| price > 0.0);
            let count = places[0].len() + places[1].len() + usize::from(raises) + usize::from(lowers);
            let step = OVERSHOOT * (excess + margin(node)) / count.max(1) as f64;
            for (places, side) in places.iter_mut().zip(&mut self.sides) {
                places.drain(..).for_each(|place| side.lower(place, step));
            }
            if raises {
                self.prices[image as usize] += step;
            }
            if lowers {
                self.prices[own as usize] = (self.prices[own as usize] - step).max(0.0);
            }
        }
        for image in self.inserted() {
            let (price, side) = (self.inserted_price(image), &mut self.sides[1]);
            side.of(image).for_each(|place| side.lower(place, price));
        }
        Ok(())
    }
}
