//! Counting the matches that leave nodes unmapped, for one set of such nodes.
//!
//! These are the maximal mappings of the rest of the pattern. A *border* node has an unmapped neighbour,
//! and its image *needs* each graph node that this neighbour could take to keep a relationship. A mapping
//! is maximal if it uses all that is needed.
//!
//! So the search heads for the border nodes first. Images that need nothing new are left to the ordinary
//! count, all in one case, and the others are tried in turn. Once the needs are known, the mappings that use
//! them all follow from ordinary counts, by inclusion–exclusion over which of them are avoided.

use nearmatch_base::{Stopped, spread};

use super::counter::Counter;
use super::meter::Meter;
use super::number::{BigUint, Number};
use super::sorts::binomial;
use super::work_stealing::Subtasks;
use crate::frontier::{Choice, Frontier, WAIT};
use crate::query::Query;
use crate::set::Set;
use crate::sets::{Sets, Sparse};
use crate::space::Space;
use crate::{Search, Stats};

pub struct Border<'a> {
    /// The whole pattern.
    query: &'a Query<'a>,
    mapped: Set,
    /// Per node of the rest of the pattern, its number in the whole.
    numbers: Vec<usize>,
    /// Numbered as in the rest.
    nodes: Set,
}

impl<'a> Border<'a> {
    pub fn new(query: &'a Query<'a>, mapped: Set) -> Self {
        let numbers: Vec<usize> = mapped.into_iter().collect();
        let nodes = (0..numbers.len()).filter(|&w| !(query.around[numbers[w]] - mapped).is_empty()).collect();
        Self { query, mapped, numbers, nodes }
    }

    /// Adds what graph node `v` needs as the image of `w`. Returns false once that is more than can be used.
    fn add_needs(&self, w: usize, v: u32, needed: &mut Vec<u32>, meter: &Meter) -> Result<bool, Stopped> {
        let (query, w) = (self.query, self.numbers[w]);
        for u in query.around[w] - self.mapped {
            let bundle = &query.bundles[query.bundle_between(u, w).expect("neighbours share a bundle")];
            for (x, slots) in query.graph.runs(v) {
                meter.tick(4)?;
                if x != v
                    && query.node_fits(u, x)
                    && !needed.contains(&x)
                    && query.count_assignable(bundle, w, slots) > 0
                {
                    needed.push(x);
                    if needed.len() > self.numbers.len() {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }

    /// `search` and `space` are those of the rest of the pattern. Returns `None` if a count is too large for `N`.
    pub fn count<N: Number>(
        &self,
        search: &Search,
        space: &Space,
        stats: &mut Stats,
    ) -> Result<Option<Vec<BigUint>>, Stopped> {
        let (root, subtasks) = (space.root_among(self.nodes), Subtasks::default());
        let start = || {
            let mut counter =
                Box::new(Counter::<_, N>::new(Frontier::new(space, Sparse::new(space), root), &subtasks));
            counter.tallies.push(search.budget);
            counter
        };
        let mut choices = Vec::new();
        Frontier::new(space, Sparse::new(space), root).choices(root, search.budget, &mut choices);
        let place = Place { group: space.everyone(), pending: self.nodes, slack: search.budget };
        let counters = spread(search.control, choices.len(), start, |counter, task, ticker| {
            let meter = &Meter::new(ticker);
            Walk { border: self, counter, needed: Vec::new(), meter }.take(root, choices[task], place, 0)
        });
        super::add_up(search, &counters, stats)
    }
}

#[derive(Clone, Copy)]
struct Place {
    /// The unmapped nodes.
    group: Set,
    /// The border nodes whose needs are still unknown.
    pending: Set,
    slack: usize,
}

struct Walk<'a, 'c, N> {
    border: &'a Border<'a>,
    counter: &'a mut Counter<'c, Sparse<'c>, N>,
    /// A stack of graph nodes, which may be used already.
    needed: Vec<u32>,
    meter: &'a Meter<'a>,
}

impl<N: Number> Walk<'_, '_, N> {
    fn add_needs(&mut self, u: usize, image: u32) -> Result<bool, Stopped> {
        let space = self.counter.frontier.space;
        self.border.add_needs(
            u,
            space.members(space.roles[u].class)[image as usize],
            &mut self.needed,
            self.meter,
        )
    }

    /// Adds one case of a step on `u` to the tally from `sum` on.
    fn take(&mut self, u: usize, choice: Choice, place: Place, sum: usize) -> Result<(), Stopped> {
        let (known, checkpoint) = (self.needed.len(), self.counter.frontier.checkpoint(u));
        self.counter.stats.steps += 1;
        self.meter.tick(64 + self.counter.frontier.sets.take_work())?;
        if (choice.image == WAIT || !place.pending.has(u) || self.add_needs(u, choice.image)?)
            && let Some((group, slack)) = self.counter.frontier.take(u, choice, place.group, place.slack)
        {
            self.add(Place { group, pending: place.pending & group, slack }, sum + place.slack - slack)?;
        }
        self.counter.frontier.undo(&checkpoint);
        self.needed.truncate(known);
        Ok(())
    }

    /// Adds the maximal mappings of the unmapped nodes to the tally from `sum` on.
    fn add(&mut self, place: Place, sum: usize) -> Result<(), Stopped> {
        let Some(unused) = self.unused(place.group) else { return Ok(()) };
        if place.pending.is_empty() {
            let (alike, tally) = (self.sort_into_twins(unused, place), self.counter.tallies.top());
            self.count_using(&alike, place)?;
            self.counter.tallies.pour(tally, sum, &N::from(1));
            return Ok(());
        }
        let Some(u) = self.nearest_to_border(place) else { return Ok(()) };
        let (domain, mut choices) = (*self.counter.frontier.domain(u), Vec::new());
        self.counter.frontier.choices(u, domain.least() + place.slack, &mut choices);
        if place.pending.has(u) {
            self.add_undemanding(u, &mut choices, place, sum)?;
        }
        if domain.waits_within(domain.least() + place.slack) {
            choices.push(Choice { image: WAIT, cost: domain.open() as u32, weight: 1 });
        }
        choices.into_iter().try_for_each(|choice| self.take(u, choice, place, sum))
    }

    /// Takes the images that need nothing new out of the choices, and adds them as one case.
    fn add_undemanding(
        &mut self,
        u: usize,
        choices: &mut Vec<Choice>,
        place: Place,
        sum: usize,
    ) -> Result<(), Stopped> {
        let (known, mut images) = (self.needed.len(), Vec::new());
        for choice in std::mem::take(choices) {
            let is_possible = self.add_needs(u, choice.image)?;
            if self.needed[known..].iter().all(|&v| self.is_used(v)) && is_possible {
                images.push(choice.image);
            } else if is_possible {
                choices.push(choice);
            }
            self.needed.truncate(known);
        }
        if !images.is_empty() {
            images.sort_unstable();
            let frontier = &mut self.counter.frontier;
            let (checkpoint, images) = (frontier.checkpoint(u), frontier.sets.list_of(&images));
            frontier.confine(u, images, place.slack);
            self.add(Place { pending: place.pending.without(u), ..place }, sum)?;
            self.counter.frontier.undo(&checkpoint);
        }
        Ok(())
    }

    fn nearest_to_border(&self, place: Place) -> Option<usize> {
        let (frontier, mut near) = (&self.counter.frontier, place.pending);
        loop {
            let wider = near.into_iter().fold(near, |all, u| all | frontier.space.around[u]) & place.group;
            match frontier.choose(near, place.slack) {
                None if wider != near => near = wider,
                chosen => return chosen.map(|(u, _)| u),
            }
        }
    }

    fn is_used(&self, v: u32) -> bool {
        let frontier = &self.counter.frontier;
        frontier.space.locate(v).is_some_and(|(class, image)| frontier.sets.has(&frontier.used[class], image))
    }

    /// The needed images that are still free, each with a node that it is a candidate of.
    /// Returns `None` if `group` cannot use them all.
    fn unused(&self, group: Set) -> Option<Vec<(usize, u32)>> {
        let (space, mut unused) = (self.counter.frontier.space, Vec::new());
        for &v in self.needed.iter().filter(|&&v| !self.is_used(v)) {
            let (class, image) = space.locate(v)?;
            let wants = |&u: &usize| space.roles[u].class == class && space.is_candidate(u, image);
            unused.push((group.into_iter().find(wants)?, image));
        }
        (unused.len() <= group.len()).then_some(unused)
    }

    /// Returns sets of interchangeable images, each with its class.
    fn sort_into_twins(&mut self, mut unused: Vec<(usize, u32)>, place: Place) -> Vec<(usize, Vec<u32>)> {
        let (counter, mut alike) = (&mut *self.counter, Vec::new());
        let (space, known, first) = (counter.frontier.space, counter.twins.mark(), counter.choices.len());
        unused.sort_unstable();
        for images in unused.chunk_by_mut(|a, b| a.0 == b.0) {
            let u = images[0].0;
            counter.choices.extend(images.iter().map(|&(_, image)| Choice { image, cost: 0, weight: 1 }));
            counter.twins.renew_credit();
            counter.merge_twins(u, place.group, place.slack, None, first, self.meter);
            let leader = |entry: &(usize, u32)| counter.twins.leader(space.member(u, entry.1));
            images.sort_unstable_by_key(leader);
            for twins in images.chunk_by(|a, b| leader(a) == leader(b)) {
                alike.push((space.roles[u].class, twins.iter().map(|entry| entry.1).collect()));
            }
            counter.choices.truncate(first);
        }
        counter.twins.forget(known);
        alike
    }

    /// Pushes the tally of the mappings that use all the images of `alike`.
    fn count_using(&mut self, alike: &[(usize, Vec<u32>)], place: Place) -> Result<(), Stopped> {
        let [(class, twins), later @ ..] = alike else {
            self.meter.tick(64)?;
            return self.counter.count_group(place.group, place.slack, self.meter);
        };
        let (used, mark) = (self.counter.frontier.used[*class], self.counter.frontier.sets.mark());
        let sums = [(); 2].map(|()| self.counter.tallies.push(place.slack));
        for avoided in 0..=twins.len() {
            let term = self.counter.tallies.top();
            self.count_using(later, place)?;
            let Counter { tallies, frontier, .. } = &mut *self.counter;
            let is_zero = tallies.lowest(term).is_none();
            tallies.pour(term, sums[avoided % 2], &N::wide(binomial(twins.len(), avoided)));
            // Avoiding more images leaves no more mappings.
            let Some(&next) = twins.get(avoided).filter(|_| !is_zero) else { break };
            frontier.used[*class] = frontier.sets.with(frontier.used[*class], next);
        }
        self.counter.frontier.used[*class] = used;
        self.counter.frontier.sets.release(mark);
        self.counter.tallies.subtract_upper_half(sums[0]);
        Ok(())
    }
}
