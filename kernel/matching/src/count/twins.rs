//! Trying only one of several images that are interchangeable for the rest of this search.
//!
//! Two free images are *twins* if swapping them changes nothing that the unmapped group can see: each
//! of its nodes can have both, at one cost, or neither; and their rows agree on every image that is
//! still within reach. The swap then pairs the mappings under one with those under the other. Nodes of
//! a clique become twins as soon as what sets them apart is out of reach.
//!
//! Twins stay twins further down the search, so what one step finds, those below it inherit. Looking for
//! more costs about as much as a step, and is done only at depths where it keeps paying.

use std::ops::Range;

use super::counter::Counter;
use super::meter::Meter;
use super::number::Number;
use crate::frontier::Frontier;
use crate::set::{MAX_NODES, Set};
use crate::sets::Sets;

const MIN_GROUP: usize = 3;
/// How many of the latest images with the same fingerprint an image is compared with.
const MAX_TRIES: usize = 6;
/// Credit is work. Where looking has not paid, the steps still earn one part in so many of theirs.
const EARNING: u64 = 32;
const CREDIT: Range<i64> = -(1 << 12)..1 << 16;
/// A hub has so many images that looking at them has to mind the time, once per so many.
const TICKED: usize = 1024;
const NONE: u32 = u32::MAX;

/// A node of the group that can want the images in question.
struct Rival<B> {
    node: usize,
    reach: B,
    /// Whether that is all its candidates, which spares the search in a long sparse list.
    whole: bool,
}

/// A row of the images in question, and how much of it matters.
struct Row<B> {
    rival: usize,
    offset: usize,
    reach: B,
    /// Whether all of it does, which spares a sparse row the search in a long list.
    whole: bool,
    same_class: bool,
}

/// What a step has to settle once it knows what a case is worth.
#[derive(Clone, Copy, Default)]
pub struct Looked {
    account: usize,
    found: usize,
    cases: usize,
}

pub struct Twins<B> {
    /// By the size of the group, with slack and without: what looking has saved, less what it has cost, within bounds.
    credit: [i32; 2 * MAX_NODES + 2],
    /// Per member of a class, a twin nearer to the one that stands for them all, or itself.
    parents: Vec<u32>,
    /// A stack: the members that have been given a parent.
    joined: Vec<u32>,
    /// Per member, while merging, the position of the choice that stands for it.
    positions: Vec<u32>,
    ranked: Vec<(u64, u32)>,
    rivals: Vec<Rival<B>>,
    rows: Vec<Row<B>>,
}

impl<B> Twins<B> {
    pub fn new() -> Self {
        let (parents, joined, positions) = (Vec::new(), Vec::new(), Vec::new());
        let (ranked, rivals, rows) = (Vec::new(), Vec::new(), Vec::new());
        Self { credit: [0; 2 * MAX_NODES + 2], parents, joined, positions, ranked, rivals, rows }
    }

    /// Takes over the twins that another thread knows, and where looking for more has paid.
    pub fn copy<C>(&self) -> Twins<C> {
        let (parents, joined, positions) =
            (self.parents.clone(), self.joined.clone(), self.positions.clone());
        Twins { credit: self.credit, parents, joined, positions, ..Twins::new() }
    }

    /// Has the next step look for twins, however seldom that has paid.
    pub fn renew_credit(&mut self) {
        self.credit.fill(0);
    }

    /// What [`Twins::forget`] goes back to, once a step is over.
    #[inline(always)]
    pub fn mark(&self) -> usize {
        self.joined.len()
    }

    #[inline(always)]
    pub fn forget(&mut self, mark: usize) {
        while self.joined.len() > mark {
            if let Some(member) = self.joined.pop() {
                self.parents[member as usize] = member;
            }
        }
    }

    /// A twin has saved as much work as each other case took, and about as many in the steps that inherit it.
    #[inline(always)]
    pub fn settle(&mut self, looked: Looked, work: u64) {
        if looked.found > 0 {
            self.book(looked.account, (2.0 * work as f32 * looked.found as f32 / looked.cases as f32) as i64);
        } else if self.credit[looked.account] < 0 {
            self.book(looked.account, (work / EARNING).min(-CREDIT.start as u64) as i64);
        }
    }

    #[inline(always)]
    fn book(&mut self, account: usize, gain: i64) {
        self.credit[account] =
            (i64::from(self.credit[account]) + gain).clamp(CREDIT.start, CREDIT.end) as i32;
    }

    fn join(&mut self, members: usize, leader: u32, follower: u32) {
        if self.parents.is_empty() {
            self.parents.extend(0..members as u32);
            self.positions.resize(members, NONE);
        }
        let follower = self.leader(follower);
        self.parents[follower] = self.leader(leader) as u32;
        self.joined.push(follower as u32);
    }

    #[inline(always)]
    pub fn leader(&self, mut member: u32) -> usize {
        while let Some(&parent) = self.parents.get(member as usize).filter(|&&parent| parent != member) {
            member = parent;
        }
        member as usize
    }
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Among the choices for `u` from `first` on, keeps one of each set of twins, with all their weight.
    /// `exact` holds the open nodes if the slack is spent and the frontier's levels are out of date.
    #[inline(always)]
    pub fn merge_twins(
        &mut self,
        u: usize,
        group: Set,
        slack: usize,
        exact: Option<Set>,
        first: usize,
        meter: &Meter,
    ) -> Looked {
        self.merge_known_twins(u, first);
        let (count, size) = (self.choices.len() - first, group.len());
        let (account, known) = (2 * size + usize::from(slack > 0), self.twins.mark());
        if count >= 2 && size >= MIN_GROUP && self.twins.credit[account] >= 0 {
            let spent = meter.spent();
            S::tuned(
                #[inline(always)]
                || self.find_twins(u, group, slack, exact, first, meter),
            );
            self.twins.book(account, -((meter.spent() - spent) as i64));
            if self.twins.mark() > known {
                self.merge_known_twins(u, first);
            }
        }
        Looked { account, found: self.twins.mark() - known, cases: self.choices.len() - first }
    }

    #[inline(always)]
    pub fn merge_known_twins(&mut self, u: usize, first: usize) {
        if self.twins.joined.is_empty() || self.choices.len() < first + 2 {
            return;
        }
        let (twins, base, mut kept) = (&mut self.twins, self.frontier.space.member(u, 0), first);
        for index in first..self.choices.len() {
            let choice = self.choices[index];
            let leader = twins.leader(base + choice.image);
            match twins.positions[leader] {
                NONE => {
                    (twins.positions[leader], self.choices[kept]) = (kept as u32, choice);
                    kept += 1;
                }
                position => self.choices[position as usize].weight += choice.weight,
            }
        }
        self.stats.interchanged += (self.choices.len() - kept) as u64;
        self.choices.truncate(kept);
        for choice in &self.choices[first..] {
            let leader = twins.leader(base + choice.image);
            twins.positions[leader] = NONE;
        }
    }

    /// If the search is stopped, this just ends early.
    #[inline(always)]
    fn find_twins(
        &mut self,
        u: usize,
        group: Set,
        slack: usize,
        exact: Option<Set>,
        first: usize,
        meter: &Meter,
    ) {
        let mark = self.frontier.sets.mark();
        self.twins.ranked.clear();
        self.twins.ranked.extend(self.choices[first..].iter().map(|choice| (0, choice.image)));
        self.rank_by_standing(u, group, slack, exact);
        let (mut start, count) = (0, self.twins.ranked.len());
        let mut work = 16 + count * (6 + self.twins.rivals.len() * (slack + 1));
        while meter.tick(work + self.frontier.sets.take_work()).is_ok() && start < count {
            let (standing, image) = self.twins.ranked[start];
            let end =
                start + self.twins.ranked[start..].iter().take_while(|other| other.0 == standing).count();
            work = 0;
            if end > start + 1 {
                self.list_rows(u, image, group, slack, exact);
                self.compare_rows(u, start..end, meter);
                work = 4 * group.len() + (end - start) * (6 + 3 * self.twins.rows.len());
            }
            start = end;
        }
        self.frontier.sets.release(mark);
    }

    #[inline(always)]
    fn within_reach(&mut self, w: usize, slack: usize, exact: Option<Set>) -> (S::Bits, bool) {
        let reach = match exact {
            Some(open) => self.exact_reach(w, open),
            None => self.frontier.reach(w, slack),
        };
        // A sparse set may be long, and leaving taken images in can only hide some twins.
        if S::DENSE {
            (self.frontier.sets.minus(reach, self.frontier.used_by_rivals(w)), false)
        } else {
            (reach, self.frontier.sets.len(reach) == self.frontier.space.span(w).len())
        }
    }

    /// Sorts the images by their *standing*: which rivals can have them, and at what cost.
    #[inline(always)]
    fn rank_by_standing(&mut self, u: usize, group: Set, slack: usize, exact: Option<Set>) {
        let (space, mut bits) = (self.frontier.space, 0);
        self.twins.rivals.clear();
        for node in (space.roles[u].rivals & group).with(u) {
            let (reach, whole) = self.within_reach(node, slack, exact);
            let (rival, frontier, ranked) =
                (Rival { node, reach, whole }, &self.frontier, &mut self.twins.ranked);
            // The highest level of a node that cannot wait is its reach, which is tested anyway.
            let domain = frontier.domain(node);
            let levels = if slack == 0 { 0 } else { domain.levels().min(domain.least() + slack + 1) };
            let costs = domain.least()..levels.saturating_sub(usize::from(!frontier.roams(node, slack)));
            let width = if space.looped.has(node) { 18 } else { (costs.len() + 1).ilog2() + 1 };
            if bits + width > u64::BITS {
                bits = renumber(ranked);
            }
            bits += width;
            for (standing, image) in ranked {
                let mut own = 1 + 512 * space.loops_missed(node, *image) as u64;
                for cost in costs.clone() {
                    own += u64::from(frontier.sets.has(frontier.level(node, cost), *image));
                }
                *standing = *standing << width | (own * u64::from(rival.can_have(frontier, *image)));
            }
            self.twins.rivals.push(rival);
        }
        self.twins.ranked.sort_unstable_by_key(|entry| entry.0);
    }

    /// Lists the rows that matter for images with the standing of `image`.
    #[inline(always)]
    fn list_rows(&mut self, u: usize, image: u32, group: Set, slack: usize, exact: Option<Set>) {
        let (space, mut seen) = (self.frontier.space, Set::EMPTY);
        self.twins.rows.clear();
        for index in 0..self.twins.rivals.len() {
            let rival = self.twins.rivals[index].node;
            if !self.twins.rivals[index].can_have(&self.frontier, image) {
                continue;
            }
            // Dense rows of one kind are the same for all rivals, and so is what they lead to.
            let is_plain = S::DENSE && space.is_uniform;
            let wanted = if is_plain { group - seen } else { group };
            seen |= if is_plain { space.around[rival] } else { Set::EMPTY };
            for w in space.around[rival] & wanted {
                let ((reach, whole), arc) = (self.within_reach(w, slack, exact), space.arc(rival, w));
                for offset in (0..arc.layers).map(|layer| S::offset(arc, layer)) {
                    match self.twins.rows.iter_mut().find(|row| S::DENSE && row.offset == offset) {
                        Some(row) => row.reach = self.frontier.sets.or(row.reach, reach),
                        None => {
                            let same_class = space.roles[u].classmates.has(w);
                            self.twins.rows.push(Row { rival, offset, reach, whole, same_class });
                        }
                    }
                }
            }
        }
    }

    /// Joins the twins among images of one standing.
    #[inline(always)]
    fn compare_rows(&mut self, u: usize, alike: Range<usize>, meter: &Meter) {
        let (space, sets) = (self.frontier.space, &self.frontier.sets);
        let goes_on = |index: &usize| index % TICKED != TICKED - 1 || meter.ticker.tick(64 * TICKED).is_ok();
        if alike.len() > 2 {
            // A fingerprint is the same for twins, whether they are neighbours or not.
            for index in alike.clone().take_while(goes_on) {
                let (print, image) = &mut self.twins.ranked[index];
                for row in &self.twins.rows {
                    let own = sets.row(S::base(space, row.rival, *image) + row.offset);
                    let size = if row.whole { sets.len(own) } else { sets.len_and(own, row.reach) };
                    *print = print.rotate_left(11).wrapping_add(size as u64);
                }
            }
            self.twins.ranked[alike.clone()].sort_unstable_by_key(|entry| entry.0);
        }

        // The images that are no twin of an earlier one gather at the front.
        let mut leaders = alike.start..alike.start;
        'images: for index in alike.take_while(goes_on) {
            let (print, image) = self.twins.ranked[index];
            for earlier in leaders.clone().rev().take(MAX_TRIES) {
                let (other_print, other) = self.twins.ranked[earlier];
                if other_print != print {
                    break;
                } else if self.have_same_rows(other, image) {
                    self.twins.join(space.member_count(), space.member(u, other), space.member(u, image));
                    continue 'images;
                }
            }
            self.twins.ranked[leaders.end] = (print, image);
            leaders.end += 1;
        }
    }

    #[inline(always)]
    fn have_same_rows(&mut self, a: u32, b: u32) -> bool {
        let (space, sets) = (self.frontier.space, &mut self.frontier.sets);
        let (mark, mut same) = (sets.mark(), true);
        for row in &self.twins.rows {
            let mut of_a = sets.row(S::base(space, row.rival, a) + row.offset);
            let mut of_b = sets.row(S::base(space, row.rival, b) + row.offset);
            if !row.whole {
                (of_a, of_b) = (sets.and(of_a, row.reach), sets.and(of_b, row.reach));
            }
            // If each is in the other's row, the rows agree once each has its own image too.
            if row.same_class && sets.has(&of_a, b) {
                (of_a, of_b) = (sets.with(of_a, a), sets.with(of_b, b));
            }
            same = sets.same(of_a, of_b);
            if !same {
                break;
            }
        }
        sets.release(mark);
        same
    }
}

impl<B> Rival<B> {
    #[inline(always)]
    fn can_have<S: Sets<Bits = B>>(&self, frontier: &Frontier<S>, image: u32) -> bool {
        let sets = &frontier.sets;
        if S::DENSE {
            return sets.has(&self.reach, image);
        }
        let within = if self.whole {
            frontier.space.is_candidate(self.node, image)
        } else {
            sets.has(&self.reach, image)
        };
        within && !sets.has(frontier.banned(self.node), image)
    }
}

/// Replaces the keys by their ranks, and returns how many bits those take.
#[cold]
fn renumber(ranked: &mut [(u64, u32)]) -> u32 {
    ranked.sort_unstable();
    for (rank, alike) in (0..).zip(ranked.chunk_by_mut(|a, b| a.0 == b.0)) {
        alike.iter_mut().for_each(|entry| entry.0 = rank);
    }
    ranked.len().ilog2() + 1
}
