//! The images that a move can give its node, by what they miss.
//!
//! An image must lie in some of the open lists. It cannot be absent from all of the shortest few if those
//! together cost more than the budget has left, so only they are read for images, and the others are probed.

use crate::Sampler;
use crate::promise::GREATEST;
use crate::space::{Arc, Lists, NEVER};
use crate::states::Move;

/// A list is probed by binary searches if it is so many times longer than the images.
const LONG: usize = 16;

/// One thread's room for listing images.
pub(crate) struct Images<'a> {
    sampler: &'a Sampler,
    /// By cost, the candidates with their own factor of the promise, which may be 0.
    pub by_cost: Vec<Vec<(u32, f64)>>,
    /// Per candidate, how much of the open bundles' cost it saves. Between calls it is 0 throughout.
    saved: Vec<u32>,
    found: Vec<u32>,
    /// The lengths of the open lists, with their places among the move's.
    lengths: Vec<(usize, usize)>,
}

impl<'a> Images<'a> {
    pub fn new(sampler: &'a Sampler) -> Self {
        let most = sampler.plan.order.iter().map(|&u| sampler.space.candidates(u).len()).max();
        let (by_cost, saved) = (vec![Vec::new(); sampler.plan.budget + 1], vec![0; most.unwrap_or(0)]);
        Self { sampler, by_cost, saved, found: Vec::new(), lengths: Vec::new() }
    }

    /// Fills `by_cost` up to `room`, given the candidate of each mapped node. Returns the work done.
    pub fn list(&mut self, step: &Move, row: &[u32], room: usize) -> usize {
        let space = &self.sampler.space;
        self.by_cost[..=room].iter_mut().for_each(Vec::clear);
        match (&step.open[..], &step.closed[..]) {
            ([], _) => self.keep(step, room, (0..space.candidates(step.node).len() as u32).map(|x| (x, 0))),
            ([only], []) if only.size == 1 => {
                self.keep(step, room, space.lists[only.lists].of(row[only.from]).iter().map(|&x| (x, 0)))
            }
            _ => {
                let work = self.intersect(step, row, room);
                let (found, mut saved) = (std::mem::take(&mut self.found), std::mem::take(&mut self.saved));
                let whole: usize = step.open.iter().map(|arc| arc.size).sum();
                let cost = |&x: &u32| (x, whole - std::mem::take(&mut saved[x as usize]) as usize);
                let work = work + self.keep(step, room, found.iter().map(cost));
                (self.found, self.saved) = (found, saved);
                work
            }
        }
    }

    /// Sets `found` to the images that miss at most `room`, and `saved`.
    fn intersect(&mut self, step: &Move, row: &[u32], room: usize) -> usize {
        let (lists, mut work) = (&self.sampler.space.lists, 0);
        let length = |arc: &Arc| lists[arc.lists].places(row[arc.from]).len();
        self.lengths.clear();
        self.lengths.extend(step.open.iter().map(length).zip(0..));
        self.lengths.sort_unstable();
        self.found.clear();
        // What an image has missed for certain if it is in none of the lists so far, and at most otherwise.
        let (mut unlisted, mut read) = (0, 0);
        for place in 0..self.lengths.len() {
            let arc = &step.open[self.lengths[place].1];
            let (own, from) = (&lists[arc.lists], row[arc.from]);
            let saving = |place: usize| own.kept.get(place).map_or(1, |&kept| u32::from(kept));
            if unlisted <= room {
                self.add(own, from, saving);
                work += length(arc);
            } else {
                work += self.probe(own, from, |saved, place| saved + saving(place));
            }
            (unlisted, read) = (unlisted + if arc.is_firm { NEVER } else { arc.size }, read + arc.size);
            if unlisted > room && place > 0 && place + 1 < self.lengths.len() {
                self.drop_below(read.saturating_sub(room) as u32);
            }
        }
        for arc in &step.closed {
            work += self.probe(&lists[arc.lists], row[arc.from], |_, _| 0);
        }
        self.drop_below(read.saturating_sub(room).max(1) as u32);
        work
    }

    #[inline]
    fn add(&mut self, lists: &Lists, from: u32, saving: impl Fn(usize) -> u32) {
        let (places, mut count) = (lists.places(from), self.found.len());
        self.found.resize(count + places.len(), 0);
        let (found, saved) = (&mut self.found[..], &mut self.saved[..]);
        for (place, &x) in places.zip(lists.of(from)) {
            found[count] = x;
            count += usize::from(saved[x as usize] == 0);
            saved[x as usize] += saving(place);
        }
        self.found.truncate(count);
    }

    /// Changes what is saved by each image that is in a list. Returns the work done.
    #[inline]
    fn probe(&mut self, lists: &Lists, from: u32, change: impl Fn(u32, usize) -> u32) -> usize {
        let (list, first) = (lists.of(from), lists.places(from).start);
        if list.len() > LONG * self.found.len() {
            for &x in &self.found {
                if let Ok(place) = list.binary_search(&x) {
                    self.saved[x as usize] = change(self.saved[x as usize], first + place);
                }
            }
            return LONG * self.found.len();
        }
        let saved = &mut self.saved[..];
        for (place, &x) in (first..).zip(list) {
            let own = &mut saved[x as usize];
            *own = std::hint::select_unpredictable(*own == 0, 0, change(*own, place));
        }
        list.len()
    }

    fn drop_below(&mut self, least: u32) {
        let (found, saved, mut count) = (&mut self.found[..], &mut self.saved[..], 0);
        for place in 0..found.len() {
            let x = found[place];
            let stays = saved[x as usize] >= least;
            saved[x as usize] *= u32::from(stays);
            found[count] = x;
            count += usize::from(stays);
        }
        self.found.truncate(count);
    }

    /// Takes candidates with what they miss of the open bundles. Returns the work done.
    #[inline]
    fn keep(
        &mut self,
        step: &Move,
        room: usize,
        images: impl ExactSizeIterator<Item = (u32, usize)>,
    ) -> usize {
        let Sampler { space, promise, .. } = self.sampler;
        let (loop_costs, work) = (&space.loop_costs[step.node][..], 2 * images.len());
        let by_cost = &mut self.by_cost[..=room];
        let table = |&table: &usize| &promise.tables[table][..];
        let first = step.own_factors.first().map_or(&[][..], table);
        if loop_costs.is_empty() {
            images.for_each(|(x, cost)| by_cost[cost].push((x, *first.get(x as usize).unwrap_or(&1.0))));
        } else {
            for (x, cost) in images {
                if let Some(own) = by_cost.get_mut(cost + loop_costs[x as usize] as usize) {
                    own.push((x, *first.get(x as usize).unwrap_or(&1.0)));
                }
            }
        }
        for own in by_cost {
            for factors in step.own_factors.iter().skip(1).map(table) {
                own.iter_mut().for_each(|(x, all)| *all = GREATEST.min(*all * factors[*x as usize]));
            }
            // With so many neighbours that fit a node which is left out, one stays free, and the match can grow.
            for lists in step.unused.iter().map(|arc| &space.lists[arc.lists]) {
                own.retain(|&(x, _)| lists.places(x).len() < step.match_size);
            }
        }
        work
    }
}
