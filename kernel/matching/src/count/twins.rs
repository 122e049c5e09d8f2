//! Trying only one of several images that are interchangeable for the rest of this search.
//!
//! Two free images are *twins* if swapping them changes nothing that the unmapped group can see: each
//! of its nodes can have both, at one cost, or neither; and their rows agree on every image that is
//! still within reach. The swap then pairs the mappings under one with those under the other. Nodes of
//! a clique become twins as soon as what sets them apart is out of reach.
//!
//! Looking costs about as much as a step, so it is done only at depths where it keeps paying.

use super::counter::Counter;
use super::number::Number;
use crate::frontier::Choice;
use crate::set::{MAX_NODES, Set};
use crate::sets::Sets;

const MIN_CHOICES: usize = 3;
const MIN_GROUP: usize = 3;
/// How many of the latest images with the same fingerprint an image is compared with.
const MAX_TRIES: usize = 4;

pub struct Twins {
    /// By the size of the group: what looking has saved, less what it has cost, within bounds.
    credit: [i32; MAX_NODES + 1],
    ranked: Vec<(u64, Choice)>,
    /// Per entry of `ranked`, the one that stands for it.
    leaders: Vec<(usize, Choice)>,
}

impl Default for Twins {
    fn default() -> Self {
        Self { credit: [0; MAX_NODES + 1], ranked: Vec::new(), leaders: Vec::new() }
    }
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Reorders the choices from `first` on so that twins follow one of them, which gets all their weight.
    #[inline(always)]
    pub fn merge_twins(&mut self, u: usize, group: Set, slack: usize, first: usize) {
        let (count, size) = (self.choices.len() - first, group.len());
        if count < MIN_CHOICES || size < MIN_GROUP || self.k[3] == 0 {
            return;
        }
        let credit = &mut self.twins.credit[size];
        if *credit < 0 {
            *credit += 1;
            return;
        }
        let merged = S::tuned(
            #[inline(always)]
            || self.find_twins(u, group, slack, first),
        );
        self.stats.interchanged += merged as u64;
        let gain = (merged * size * self.k[3]) as i64 - 2 * count as i64;
        let credit = &mut self.twins.credit[size];
        *credit = (i64::from(*credit) + gain).clamp(-256, 4096) as i32;
    }

    #[inline(always)]
    fn find_twins(&mut self, u: usize, group: Set, slack: usize, first: usize) -> usize {
        let (space, reaches, mark) = (self.frontier.space, self.saved.len(), self.frontier.sets.mark());
        let rivals = (space.roles[u].rivals & group).with(u);
        for w in group {
            let (reach, used) = (self.frontier.reach(w, slack), self.frontier.used_by_rivals(w));
            self.saved.push(if S::DENSE { self.frontier.sets.minus(reach, used) } else { reach });
        }
        let view = View { group, rivals, slack, reaches };

        self.twins.ranked.clear();
        for index in first..self.choices.len() {
            let choice = self.choices[index];
            let print = self.fingerprint(&view, choice.image);
            self.twins.ranked.push((print, choice));
        }
        self.twins.ranked.sort_unstable_by_key(|(print, choice)| (*print, choice.image));

        let (mut merged, mut run) = (0, 0);
        self.twins.leaders.clear();
        for index in 0..self.twins.ranked.len() {
            let (print, mut choice) = self.twins.ranked[index];
            if self.twins.ranked[run].0 != print {
                run = index;
            }
            let (mut leader, mut tries) = (index, 0);
            for earlier in (run..index).rev().take(64) {
                let candidate = self.twins.leaders[earlier].0;
                if candidate != earlier && earlier + 1 != index {
                    continue;
                }
                if self.are_twins(&view, self.twins.leaders[candidate].1.image, choice.image) {
                    self.twins.leaders[candidate].1.weight += 1;
                    (leader, choice.weight, merged) = (candidate, 0, merged + 1);
                    break;
                }
                tries += 1;
                if tries == MAX_TRIES {
                    break;
                }
            }
            self.twins.leaders.push((leader, choice));
        }

        if merged > 0 {
            self.twins.leaders.sort_unstable_by_key(|(leader, choice)| (*leader, choice.weight == 0));
            for (slot, &(_, choice)) in self.choices[first..].iter_mut().zip(&self.twins.leaders) {
                *slot = choice;
            }
            if S::DENSE {
                // Twins may differ in taken images, so any of those that was within reach has mattered.
                for w in group {
                    let (frontier, class) = (&mut self.frontier, space.roles[w].class);
                    let reach = frontier.reach(w, slack);
                    let taken = frontier.sets.and(reach, frontier.used[class]);
                    frontier.blocked[class] = frontier.sets.or(frontier.blocked[class], taken);
                }
            }
        }
        self.saved.truncate(reaches);
        self.frontier.sets.release(mark);
        merged
    }

    #[inline(always)]
    fn within_reach(&self, view: &View, w: usize) -> &S::Bits {
        &self.saved[view.reaches + (view.group & Set::below(w)).len()]
    }

    /// All that `w` knows of an image by itself: 0 if it cannot have it, and otherwise what it costs.
    #[inline(always)]
    fn standing(&self, view: &View, w: usize, image: u32) -> u64 {
        let (frontier, domain) = (&self.frontier, self.frontier.domain(w));
        if !frontier.sets.has(self.within_reach(view, w), image)
            || frontier.sets.has(frontier.banned(w), image)
        {
            return 0;
        }
        let mut standing = 1 + 512 * frontier.space.loops_missed(w, image) as u64;
        if domain.is_open() {
            for cost in domain.least()..=domain.top(domain.least() + view.slack) {
                standing += u64::from(frontier.sets.has(frontier.level(w, cost), image));
            }
        }
        standing
    }

    /// The same for twins, whether they are neighbours or not.
    #[inline(always)]
    fn fingerprint(&self, view: &View, image: u32) -> u64 {
        let (space, sets, mut print) = (self.frontier.space, &self.frontier.sets, 0u64);
        for w in view.rivals {
            let standing = self.standing(view, w, image);
            print = print.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ standing;
            if standing != 0 {
                let first_row = space.first_row(w, image);
                for arc in space.arcs(w) {
                    if view.group.has(arc.to) {
                        let row = sets.row(first_row + arc.offset);
                        let size = sets.len_and(row, *self.within_reach(view, arc.to));
                        print = print.rotate_left(11).wrapping_add(size as u64);
                    }
                }
            }
        }
        print
    }

    #[inline(always)]
    fn are_twins(&mut self, view: &View, a: u32, b: u32) -> bool {
        let (space, mark) = (self.frontier.space, self.frontier.sets.mark());
        let (class, pair) = (space.roles[view.rivals.first()].class, self.frontier.sets.with(S::EMPTY, a));
        let pair = self.frontier.sets.with(pair, b);
        let mut same = true;
        'rivals: for w in view.rivals {
            let standing = self.standing(view, w, a);
            same = standing == self.standing(view, w, b);
            if !same {
                break;
            }
            for arc in space.arcs(w) {
                if standing == 0 || !view.group.has(arc.to) {
                    continue;
                }
                let reach = *self.within_reach(view, arc.to);
                let sets = &mut self.frontier.sets;
                for row in arc.offset..arc.offset + arc.layers {
                    let mut of_a = sets.and(sets.row(space.first_row(w, a) + row), reach);
                    let mut of_b = sets.and(sets.row(space.first_row(w, b) + row), reach);
                    if space.roles[arc.to].class == class {
                        same = sets.meets(of_a, pair) == sets.meets(of_b, pair);
                        (of_a, of_b) = (sets.minus(of_a, pair), sets.minus(of_b, pair));
                    }
                    same = same && sets.same(of_a, of_b);
                    if !same {
                        break 'rivals;
                    }
                }
            }
        }
        self.frontier.sets.release(mark);
        same
    }
}

struct View {
    group: Set,
    /// The nodes of the group that can want the images in question.
    rivals: Set,
    slack: usize,
    /// Where the images within reach of each node of the group start in `saved`.
    reaches: usize,
}
