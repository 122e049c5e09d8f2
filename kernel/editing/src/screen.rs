//! Dismissing a member by its sketch: can so few edits of the query explain all that the member lacks?
//!
//! Take any edit script from the query to the member, and call the query's elements that it relabels or
//! deletes *edited*. Its cost is their number plus that of the insertions, and three things hold.
//!
//! - If the query has k more elements of a kind than the member, at least k of that kind are edited.
//! - A path of the query whose bit the member lacks has an edited element.
//! - If the query has k more of a branch, at least k such nodes are *touched*: edited, or at an end of a
//!   relationship that is edited or inserted.
//!
//! Each alone is a known filter. Their strength is that one small set of elements has to satisfy all three,
//! so a search over such sets ends after a few steps. It takes an unmet demand and tries every element that
//! could meet it. If the search runs long, the member passes.

use crate::shape::Shape;
use crate::sketch::{self, BRANCHES, Elements, KINDS, LABEL_KINDS, LONGEST, PATH_BITS, Sketch};

/// A set of the query's elements.
type Set = u128;
/// A set of the query's paths. Only the shortest are kept, which leaves fewer demands.
type Paths = [u64; 4];
const KEPT_PATHS: usize = 256;
/// After this many steps, the search has cost about what a comparison of the graphs does.
const MAX_STEPS: u32 = 48;
/// Keeps a member whose counters are full, and so has over 255 elements, from ever being near.
const MOST_EDITS: u32 = 32;

pub struct Screen {
    elements: Elements,
    kinds: [u8; KINDS],
    branches: [u8; BRANCHES],
    bits: [u64; PATH_BITS / 64],
    paths: Vec<Set>,
    paths_with_bit: Vec<Paths>,
    paths_through: Vec<Paths>,
    of_kind: [Set; KINDS],
    /// Per branch, the elements whose edit touches a node that has it.
    touching: [Set; BRANCHES],
    /// The query's branches, those with the fewest such elements first.
    rare_first: Vec<u8>,
}

/// What the edits chosen so far leave to be explained, and what is left to explain it with.
#[derive(Clone, Copy)]
struct Demands {
    paths: Paths,
    branches: [u8; BRANCHES],
    branch_count: i16,
    /// Per kind, the edits that the counts call for, and whose elements are yet to be chosen.
    owed: [u8; KINDS],
    /// The elements of the kinds that are owed.
    payable: Set,
    /// How many nodes the owed edits can touch.
    reach: i16,
    /// Further edits, of any kind.
    spare: i16,
    /// Ends of inserted relationships, which can touch any node.
    loose_ends: i16,
    touched: u64,
    /// The elements that are neither chosen nor ruled out.
    open: Set,
}

impl Screen {
    /// Returns `None` for a query or a radius that is too large. Few members are near such a query.
    pub fn new(query: &Shape, radius: u32) -> Option<Self> {
        if query.len() > u64::BITS as usize
            || query.len() + query.relationships > Set::BITS as usize
            || radius > MOST_EDITS
        {
            return None;
        }
        let mut elements = Elements::default();
        elements.read(query);
        let mut by_length: [Vec<(u8, Set)>; LONGEST] = std::array::from_fn(|_| Vec::with_capacity(64));
        elements.each_path(|bit, path| {
            if path[0] < path[path.len() - 1] {
                let set = path.iter().fold(0, |set: Set, &element| set | 1 << element);
                by_length[path.len() / 2 - 1].push((bit as u8, set));
            }
        });

        let counts = elements.counts();
        let mut screen = Self {
            kinds: sketch::kinds(&counts),
            branches: sketch::branches(&counts),
            bits: [0; PATH_BITS / 64],
            paths: Vec::with_capacity(KEPT_PATHS),
            paths_with_bit: vec![Paths::default(); PATH_BITS],
            paths_through: vec![Paths::default(); elements.kinds.len()],
            of_kind: [0; KINDS],
            touching: [0; BRANCHES],
            rare_first: Vec::new(),
            elements,
        };
        for (path, &(bit, set)) in by_length.iter().flatten().take(KEPT_PATHS).enumerate() {
            screen.paths.push(set);
            screen.bits[usize::from(bit) / 64] |= 1 << (bit % 64);
            screen.paths_with_bit[usize::from(bit)][path / 64] |= 1 << (path % 64);
            members(set).for_each(|element| screen.paths_through[element][path / 64] |= 1 << (path % 64));
        }
        for (element, (&kind, ends)) in screen.elements.kinds.iter().zip(&screen.elements.ends).enumerate() {
            screen.of_kind[usize::from(kind)] |= 1 << element;
            for &node in ends {
                screen.touching[usize::from(screen.elements.branches[node as usize])] |= 1 << element;
            }
        }
        screen
            .rare_first
            .extend((0..BRANCHES as u8).filter(|&branch| screen.branches[usize::from(branch)] > 0));
        screen.rare_first.sort_by_key(|&branch| screen.touching[usize::from(branch)].count_ones());
        Some(screen)
    }

    /// Returns false only if the member is more than `radius` edits away.
    pub fn admits(&self, member: &Sketch, radius: u32) -> bool {
        let theirs = sketch::kinds(member);
        let owed: [u8; KINDS] = std::array::from_fn(|kind| self.kinds[kind].saturating_sub(theirs[kind]));
        let [(owed_nodes, owed_relationships), mine, theirs] = [owed, self.kinds, theirs]
            .map(|counts| (sum(&counts[..LABEL_KINDS]), sum(&counts[LABEL_KINDS..])));
        let (inserted, deleted) = ((theirs.1 - mine.1).max(0), (mine.1 - theirs.1).max(0));
        let spare = radius as i16 - owed_nodes - owed_relationships - (theirs.0 - mine.0).max(0) - inserted;
        if spare < 0 {
            return false;
        }

        let theirs = sketch::branches(member);
        let branches: [u8; BRANCHES] = std::array::from_fn(|it| self.branches[it].saturating_sub(theirs[it]));
        let (branch_count, reach) = (sum(&branches), owed_nodes + 2 * owed_relationships);
        if branch_count > reach + 2 * (spare + inserted) {
            return false;
        }
        let mut paths = Paths::default();
        for (word, (mine, theirs)) in self.bits.iter().zip(sketch::paths(member)).enumerate() {
            let mut lacking = mine & !theirs;
            while lacking != 0 {
                let with_bit = &self.paths_with_bit[64 * word + lacking.trailing_zeros() as usize];
                paths = std::array::from_fn(|word| paths[word] | with_bit[word]);
                lacking &= lacking - 1;
            }
        }
        let payable =
            (0..KINDS).fold(0, |set, kind| set | if owed[kind] > 0 { self.of_kind[kind] } else { 0 });
        let (loose_ends, touched, open) = (2 * inserted, 0, Set::MAX);
        let mut demands =
            Demands { paths, branches, branch_count, owed, payable, reach, spare, loose_ends, touched, open };

        // Each insertion beyond those that the sizes call for goes with a further deletion.
        let mut steps_left = MAX_STEPS;
        while deleted + (spare - demands.spare) <= owed_relationships + demands.spare && demands.spare >= 0 {
            if self.met(demands, &mut steps_left) {
                return true;
            }
            demands.spare -= 1;
            demands.loose_ends += 2;
        }
        false
    }

    fn met(&self, mut demands: Demands, steps_left: &mut u32) -> bool {
        loop {
            if *steps_left == 0 {
                return true;
            }
            *steps_left -= 1;
            if let Some(word) = demands.paths.iter().position(|&word| word != 0) {
                let path = self.paths[64 * word + demands.paths[word].trailing_zeros() as usize];
                return self.met_by_one_of(path, &mut demands, steps_left);
            }
            if demands.branch_count <= demands.loose_ends {
                return true;
            }
            let mut branches = self.rare_first.iter().map(|&branch| usize::from(branch));
            let Some(branch) = branches.find(|&branch| demands.branches[branch] > 0) else { return true };
            if self.met_by_one_of(self.touching[branch], &mut demands, steps_left) {
                return true;
            }
            if demands.loose_ends == 0 {
                return false;
            }
            demands.loose_ends -= 1;
            demands.branches[branch] -= 1;
            demands.branch_count -= 1;
        }
    }

    /// Tries each of some elements as edited. One that fails is ruled out for what follows.
    fn met_by_one_of(&self, choices: Set, demands: &mut Demands, steps_left: &mut u32) -> bool {
        let affordable = if demands.spare > 0 { Set::MAX } else { demands.payable };
        members(choices & affordable & demands.open).any(|element| {
            demands.open &= !(1 << element);
            self.after(element, demands).is_some_and(|next| self.met(next, steps_left))
        })
    }

    /// What is left once an element is edited, or `None` if that is plainly too much.
    #[inline(always)]
    fn after(&self, element: usize, demands: &Demands) -> Option<Demands> {
        let kind = usize::from(self.elements.kinds[element]);
        let is_owed = demands.owed[kind] > 0;
        let spare = demands.spare - i16::from(!is_owed);
        let reach = demands.reach - i16::from(is_owed) * if kind < LABEL_KINDS { 1 } else { 2 };
        let paths = std::array::from_fn(|word| demands.paths[word] & !self.paths_through[element][word]);
        if spare + reach == 0 && paths != Paths::default() {
            return None;
        }
        let [a, b] = self.elements.ends[element];
        let [of_a, of_b] = [a, b].map(|node| usize::from(self.elements.branches[node as usize]));
        let at_a = u8::from(demands.touched >> a & 1 == 0 && demands.branches[of_a] > 0);
        let taken = if of_a == of_b { at_a } else { 0 };
        let at_b = u8::from(a != b && demands.touched >> b & 1 == 0 && demands.branches[of_b] > taken);
        let branch_count = demands.branch_count - i16::from(at_a + at_b);
        if branch_count > reach + 2 * spare + demands.loose_ends {
            return None;
        }

        let touched = demands.touched | 1 << a | 1 << b;
        let mut next = Demands { paths, branch_count, reach, spare, touched, ..*demands };
        next.branches[of_a] -= at_a;
        next.branches[of_b] -= at_b;
        next.owed[kind] -= u8::from(is_owed);
        if next.owed[kind] == 0 {
            next.payable &= !self.of_kind[kind];
        }
        Some(next)
    }
}

fn sum(counts: &[u8]) -> i16 {
    counts.iter().map(|&count| i16::from(count)).sum()
}

fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let element = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        element
    })
}
