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

use nearmatch_base::Ticker;

use super::counter::Counter;
use super::number::Number;
use crate::set::{MAX_NODES, Set};
use crate::sets::Sets;

const MIN_GROUP: usize = 3;
/// How many of the latest images with the same fingerprint an image is compared with.
const MAX_TRIES: usize = 6;
/// What a twin saves per further node of the group, where looking at a dense image costs 4.
const WORTH: usize = 8;
const STEPS_PER_CREDIT: u64 = 8;
/// A hub has so many images that looking at them has to mind the time, once per so many.
const TICKED: usize = 1024;
const NONE: u32 = u32::MAX;

/// A node of the group that can want the images in question.
struct Rival<B> {
    node: usize,
    reach: B,
    /// Whether that is all its candidates, which spares the search in a long sparse list.
    whole: bool,
    /// The costs at which its levels tell images apart.
    costs: Range<usize>,
    rows: Range<usize>,
}

/// A row of a rival's images, and how much of it matters.
struct Row<B> {
    offset: usize,
    reach: B,
    /// Whether all of it does, which spares a sparse row the search in a long list.
    whole: bool,
    same_class: bool,
}

pub struct Twins<B> {
    /// By the size of the group: what looking has saved, less what it has cost, within bounds.
    credit: [i32; MAX_NODES + 1],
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
        Self { credit: [0; MAX_NODES + 1], parents, joined, positions, ranked, rivals, rows }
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

    /// A twin saves all the steps below it, so looking is also worth a small share of those just taken.
    #[inline(always)]
    pub fn earn(&mut self, group: Set, steps: u64) {
        let credit = &mut self.credit[group.len()];
        if *credit < 0 {
            *credit += (steps / STEPS_PER_CREDIT).min(1024) as i32;
        }
    }

    #[inline(always)]
    fn leader(&self, mut member: u32) -> usize {
        while self.parents[member as usize] != member {
            member = self.parents[member as usize];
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
        ticker: &Ticker,
    ) {
        let before = self.choices.len();
        if before - first < 2 {
            return;
        }
        if !self.twins.joined.is_empty() {
            self.merge_known_twins(u, first);
        }
        let (count, size) = (self.choices.len() - first, group.len());
        let credit = &mut self.twins.credit[size];
        *credit += i32::from(*credit < 0);
        if count >= 2 && size >= MIN_GROUP && *credit >= 0 {
            let found = S::tuned(
                #[inline(always)]
                || self.find_twins(u, group, slack, exact, first, ticker),
            );
            let cost = (count + size) * if S::DENSE { 4 } else { 32 };
            let gain = (found * (size - 2) * WORTH) as i64 - cost as i64;
            let credit = &mut self.twins.credit[size];
            *credit = (i64::from(*credit) + gain).clamp(-1024, 16384) as i32;
        }
        self.stats.interchanged += (before - self.choices.len()) as u64;
    }

    #[inline(always)]
    fn merge_known_twins(&mut self, u: usize, first: usize) {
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
        self.choices.truncate(kept);
        for choice in &self.choices[first..] {
            let leader = twins.leader(base + choice.image);
            twins.positions[leader] = NONE;
        }
    }

    /// Returns how many choices it has merged into others. If the search is stopped, it just ends early.
    #[inline(always)]
    fn find_twins(
        &mut self,
        u: usize,
        group: Set,
        slack: usize,
        exact: Option<Set>,
        first: usize,
        ticker: &Ticker,
    ) -> usize {
        let (space, mark) = (self.frontier.space, self.frontier.sets.mark());
        self.list_what_matters(u, group, slack, exact);
        self.twins.ranked.clear();
        let goes_on = |index: &usize| index % TICKED != TICKED - 1 || ticker.tick(64 * TICKED).is_ok();
        for index in (first..self.choices.len()).take_while(goes_on) {
            let image = self.choices[index].image;
            let print = self.fingerprint(image);
            self.twins.ranked.push((print, image));
        }
        self.twins.ranked.sort_unstable();

        // The images that are no twin of an earlier one gather at the front.
        let (known, mut leaders) = (self.twins.mark(), 0);
        'images: for index in (0..self.twins.ranked.len()).take_while(goes_on) {
            let (print, image) = self.twins.ranked[index];
            for earlier in (0..leaders).rev().take(MAX_TRIES) {
                let (other_print, other) = self.twins.ranked[earlier];
                if other_print != print {
                    break;
                } else if self.are_twins(other, image) {
                    let twins = &mut self.twins;
                    if twins.parents.is_empty() {
                        twins.parents.extend(0..space.member_count() as u32);
                        twins.positions.resize(space.member_count(), NONE);
                    }
                    let follower = twins.leader(space.member(u, image));
                    twins.parents[follower] = twins.leader(space.member(u, other)) as u32;
                    twins.joined.push(follower as u32);
                    continue 'images;
                }
            }
            self.twins.ranked[leaders] = (print, image);
            leaders += 1;
        }
        self.frontier.sets.release(mark);
        if self.twins.mark() > known {
            self.merge_known_twins(u, first);
        }
        self.twins.mark() - known
    }

    #[inline(always)]
    fn within_reach(&mut self, w: usize, slack: usize, exact: Option<Set>) -> S::Bits {
        let reach = match exact {
            Some(open) => self.exact_reach(w, open),
            None => self.frontier.reach(w, slack),
        };
        // A sparse set may be long, and leaving taken images in can only hide some twins.
        if S::DENSE { self.frontier.sets.minus(reach, self.frontier.used_by_rivals(w)) } else { reach }
    }

    #[inline(always)]
    fn list_what_matters(&mut self, u: usize, group: Set, slack: usize, exact: Option<Set>) {
        let space = self.frontier.space;
        self.twins.rivals.clear();
        self.twins.rows.clear();
        for node in (space.roles[u].rivals & group).with(u) {
            let (domain, first) = (*self.frontier.domain(node), self.twins.rows.len());
            for arc in space.arcs(node) {
                if group.has(arc.to) {
                    let (reach, same_class) =
                        (self.within_reach(arc.to, slack, exact), space.roles[u].classmates.has(arc.to));
                    let whole = !S::DENSE && self.frontier.sets.len(reach) == space.span(arc.to).len();
                    for offset in arc.offset..arc.offset + arc.layers {
                        self.twins.rows.push(Row { offset, reach, whole, same_class });
                    }
                }
            }
            // The highest level of a node that cannot wait is its reach, which is tested anyway.
            let levels = if slack == 0 { 0 } else { domain.levels().min(domain.least() + slack + 1) };
            let costs = domain.least()..levels.saturating_sub(usize::from(!self.frontier.roams(node, slack)));
            let reach = self.within_reach(node, slack, exact);
            let whole = !S::DENSE && self.frontier.sets.len(reach) == space.span(node).len();
            self.twins.rivals.push(Rival { node, reach, whole, costs, rows: first..self.twins.rows.len() });
        }
    }

    /// All that a rival knows of an image by itself: 0 if it cannot have it, and otherwise what it costs.
    #[inline(always)]
    fn standing(&self, rival: &Rival<S::Bits>, image: u32) -> u64 {
        let (frontier, sets) = (&self.frontier, &self.frontier.sets);
        let within = if rival.whole {
            frontier.space.is_candidate(rival.node, image)
        } else {
            sets.has(&rival.reach, image)
        };
        if !within || sets.has(frontier.banned(rival.node), image) {
            return 0;
        }
        let mut standing = 1 + 512 * frontier.space.loops_missed(rival.node, image) as u64;
        for cost in rival.costs.clone() {
            standing += u64::from(sets.has(frontier.level(rival.node, cost), image));
        }
        standing
    }

    /// The same for twins, whether they are neighbours or not.
    #[inline(always)]
    fn fingerprint(&self, image: u32) -> u64 {
        let (space, sets, mut print) = (self.frontier.space, &self.frontier.sets, 0u64);
        for rival in &self.twins.rivals {
            let standing = self.standing(rival, image);
            print = print.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ standing;
            if standing != 0 {
                let first_row = space.first_row(rival.node, image);
                for row in &self.twins.rows[rival.rows.clone()] {
                    let own = sets.row(first_row + row.offset);
                    let size = if row.whole { sets.len(own) } else { sets.len_and(own, row.reach) };
                    print = print.rotate_left(11).wrapping_add(size as u64);
                }
            }
        }
        print
    }

    #[inline(always)]
    fn are_twins(&mut self, a: u32, b: u32) -> bool {
        let (space, mark) = (self.frontier.space, self.frontier.sets.mark());
        let pair = self.frontier.sets.with(S::EMPTY, a);
        let pair = self.frontier.sets.with(pair, b);
        let mut same = true;
        'rivals: for rival in &self.twins.rivals {
            let standing = self.standing(rival, a);
            same = standing == self.standing(rival, b);
            if !same {
                break;
            } else if standing == 0 {
                continue;
            }
            let (sets, firsts) =
                (&mut self.frontier.sets, [space.first_row(rival.node, a), space.first_row(rival.node, b)]);
            for row in &self.twins.rows[rival.rows.clone()] {
                let (mut of_a, mut of_b) =
                    (sets.row(firsts[0] + row.offset), sets.row(firsts[1] + row.offset));
                if !row.whole {
                    (of_a, of_b) = (sets.and(of_a, row.reach), sets.and(of_b, row.reach));
                }
                if row.same_class {
                    same = sets.meets(of_a, pair) == sets.meets(of_b, pair);
                    (of_a, of_b) = (sets.minus(of_a, pair), sets.minus(of_b, pair));
                }
                same &= sets.same(of_a, of_b);
                if !same {
                    break 'rivals;
                }
            }
        }
        self.frontier.sets.release(mark);
        same
    }
}
