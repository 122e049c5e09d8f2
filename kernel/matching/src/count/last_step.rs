//! Counting all the cases of a step at once, if that step leaves only loose nodes.
//!
//! Most cases of a search are of this kind. What a subset of the loose nodes shares depends on the step's
//! image only through that image's row, and through the image being taken. So the subsets' sets are made
//! once, each case costs a population count per subset, and [`super::partitions`] sums several side by side.
//!
//! A loose node that is joined to the step's node is *attached*. If its image is next to the step's, it
//! pays what it did before. Otherwise it pays one more, and must have kept an earlier relationship.

use nearmatch_base::Stopped;

use super::counter::Counter;
use super::loose::share;
use super::meter::Meter;
use super::number::Number;
use super::partitions::{FEW, Partitions};
use crate::frontier::Choice;
use crate::set::Set;
use crate::sets::{LANES, Sets};

/// Fewer cases are quicker one by one.
pub const MIN_CASES: usize = 2;

type Lanes = [u64; LANES];
/// As a cost: the node cannot have the image.
const NEVER: u64 = 1 << 16;

pub struct LastStep<B> {
    /// Per subset of one class's nodes and cost, the images that it shares if they are next to the step's.
    near: Vec<B>,
    /// Likewise those that it shares otherwise, by the cost without the missing relationships.
    far: Vec<B>,
    far_lowest: [usize; 1 << FEW],
    /// Per subset, what the step's image costs it in `far`.
    own_costs: [Lanes; 1 << FEW],
    partitions: Partitions<LANES>,
    /// Per batch of cases and cost, the ways of the classes so far.
    products: Vec<Lanes>,
}

impl<B: Copy> LastStep<B> {
    pub fn new() -> Self {
        let (near, far, products, partitions) = (Vec::new(), Vec::new(), Vec::new(), Partitions::new());
        Self { near, far, far_lowest: [0; 1 << FEW], own_costs: [[0; LANES]; 1 << FEW], partitions, products }
    }
}

/// The loose nodes of one class, as the bits of subsets.
#[derive(Clone, Copy)]
struct Class {
    nodes: usize,
    attached: usize,
    /// Those for which `near` has more than `far`.
    roaming: usize,
    /// The offset of the rows that lead to the attached ones.
    rows: usize,
    /// Whether the step's node is of this class too.
    is_own: bool,
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Whether [`Counter::count_last_step`] can take a step on `u`, after which `rest` is loose.
    #[inline(always)]
    pub fn is_last_step(&self, u: usize, rest: Set, size: impl Fn(usize) -> Option<usize>) -> bool {
        let space = self.frontier.space;
        if !S::DENSE || space.roles[u].irregular.meets(rest) {
            return false;
        }
        // A dense set has at most 2^10 images, and a lane has 64 bits.
        let is_few = |w: usize| (space.roles[w].classmates & rest).len() <= FEW;
        let bound = |w: usize| size(w).unwrap_or(space.span(w).len()) as f32;
        rest.len() <= FEW
            || (rest.into_iter().all(is_few) && rest.into_iter().map(bound).product::<f32>() < 1e19)
    }

    /// Adds the choices from `first` on to the tally from `sum` on. `exact` holds the open nodes if there is
    /// no slack. Otherwise the choices' costs include the least of `u`.
    #[inline(always)]
    pub fn count_last_step(
        &mut self,
        step: (usize, Set, usize),
        exact: Option<Set>,
        first: usize,
        sum: usize,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let (u, rest, slack) = step;
        let (cases, terms) = (self.choices.len() - first, slack + 1);
        self.stats.steps += cases as u64;
        let (space, mut left) = (self.frontier.space, rest);
        let least = if exact.is_some() { 0 } else { self.frontier.domain(u).least() };
        if self.last.products.len() < cases.div_ceil(LANES) * terms {
            self.last.products.resize(cases.div_ceil(LANES) * terms, [0; LANES]);
        }
        while !left.is_empty() {
            let nodes = space.roles[left.first()].classmates & left;
            let class = self.share_images(u, nodes, slack, exact);
            meter.tick(8 + 2 * cases + (((1 + 2 * cases.div_ceil(LANES)) * 2 * terms) << class.nodes))?;
            for (batch, choices) in self.choices[first..].chunks(LANES).enumerate() {
                let images = std::array::from_fn(|lane| choices[lane.min(choices.len() - 1)].image);
                self.last.weigh(&self.frontier.sets, class, images, terms);
                let ways = self.last.partitions.sum(class.nodes, terms);
                let product = &mut self.last.products[batch * terms..][..terms];
                if left == rest {
                    product.copy_from_slice(ways);
                } else {
                    multiply(product, ways);
                }
            }
            left -= nodes;
        }
        for (case, &Choice { cost, weight, .. }) in self.choices[first..].iter().enumerate() {
            let (own, product) = (cost as usize - least, &self.last.products[case / LANES * terms..]);
            for extra in if terms == 1 { 0..1 } else { own..terms } {
                let ways = u128::from(product[extra - own][case % LANES]) * u128::from(weight);
                self.tallies.overflowed |= self.tallies.numbers[sum + extra].add(&N::wide(ways));
            }
        }
        Ok(())
    }

    /// Fills `near` and `far`.
    #[inline(always)]
    fn share_images(&mut self, u: usize, nodes: Set, slack: usize, exact: Option<Set>) -> Class {
        let (frontier, last, terms) = (&mut self.frontier, &mut self.last, slack + 1);
        let (space, used) = (frontier.space, frontier.used_by_rivals(nodes.first()));
        let is_own = space.roles[u].classmates.meets(nodes);
        let mut class = Class { nodes: nodes.len(), attached: 0, roaming: 0, rows: 0, is_own };
        last.partitions.reserve(class.nodes, terms);
        if last.near.len() < terms << class.nodes {
            last.near.resize(terms << class.nodes, S::EMPTY);
            last.far.resize(terms << class.nodes, S::EMPTY);
        }
        for (index, w) in nodes.into_iter().enumerate() {
            let (single, is_attached) = (1 << index, space.around[u].has(w));
            let at = single * terms;
            if is_attached {
                (class.attached, class.rows) = (class.attached | single, S::offset(space.arc(u, w), 0));
            }
            if let Some(open) = exact {
                let images = match (open.has(w), is_attached) {
                    (true, _) => self.exact.images[w],
                    (false, true) => frontier.anywhere(w),
                    (false, false) => S::EMPTY,
                };
                last.far[at] = frontier.sets.minus(images, used);
                continue;
            }
            let domain = *frontier.domain(w);
            for extra in 0..terms {
                last.far[at + extra] = frontier.free_at(w, domain.least() + extra);
                last.near[at + extra] = last.far[at + extra];
            }
            if is_attached && frontier.roams(w, slack) {
                let allowed = frontier.anywhere(w);
                let mut new = frontier.sets.minus(allowed, used);
                if domain.is_open() {
                    new = frontier.sets.minus(new, *frontier.level(w, domain.open()));
                }
                last.near[at + domain.open() - domain.least()] = new;
                class.roaming |= single;
            }
        }

        for subset in 1usize..1 << class.nodes {
            let (one, others) = (subset & subset.wrapping_neg(), subset & (subset - 1));
            let mut join = |sets: &mut [S::Bits], lowest: usize| {
                let (known, new) = sets.split_at_mut(subset * terms);
                share(
                    &mut frontier.sets,
                    &known[others * terms..],
                    lowest,
                    &known[one * terms..],
                    &mut new[..terms],
                )
            };
            let far = if others == 0 { 0 } else { join(&mut last.far, last.far_lowest[others]) };
            last.far_lowest[subset] = far;
            last.partitions.lowest[subset] = if terms == 1 || class.roaming == 0 || others == 0 {
                far
            } else {
                join(&mut last.near, last.partitions.lowest[others])
            };
        }
        class
    }
}

impl<B: Copy> LastStep<B> {
    /// Works out how many images each subset shares, once the step's node has each of `images`.
    #[inline(always)]
    fn weigh<S: Sets<Bits = B>>(&mut self, sets: &S, class: Class, images: [u32; LANES], terms: usize) {
        let rows = images.map(|image| class.rows + image as usize);
        for subset in 1usize..1 << class.nodes {
            let (lowest, far_lowest) = (self.partitions.lowest[subset], self.far_lowest[subset]);
            if lowest == terms {
                continue;
            }
            let (far, shared) = (
                &self.far[subset * terms..][..terms],
                &mut self.partitions.shared[subset * terms..][..terms],
            );
            let (missed, roams) =
                ((subset & class.attached).count_ones() as usize, subset & class.roaming != 0);
            let (one, others) = (subset & subset.wrapping_neg(), subset & (subset - 1));
            let mut own = [NEVER; LANES];
            if class.is_own && far_lowest + missed < terms && others == 0 {
                for (extra, set) in far.iter().enumerate() {
                    for lane in 0..LANES {
                        own[lane] = if sets.has(set, images[lane]) { extra as u64 } else { own[lane] };
                    }
                }
            } else if class.is_own && far_lowest + missed < terms {
                own = std::array::from_fn(|lane| self.own_costs[one][lane] + self.own_costs[others][lane]);
            }
            self.own_costs[subset] = own;

            // From the dearest down, so that the cheaper ones can add to it.
            for extra in (lowest..terms).rev() {
                let near = if roams { &self.near[subset * terms + extra] } else { &far[extra] };
                shared[extra] = if missed > 0 { sets.overlaps(rows, near) } else { [0; LANES] };
                if extra >= far_lowest && extra + missed < terms {
                    let next_to = if roams { sets.overlaps(rows, &far[extra]) } else { shared[extra] };
                    let size = sets.len(far[extra]) as u64;
                    for lane in 0..LANES {
                        shared[extra + missed][lane] +=
                            size - next_to[lane] - u64::from(own[lane] == extra as u64);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn multiply(product: &mut [Lanes], factor: &[Lanes]) {
    for cost in (0..product.len()).rev() {
        let mut sum = [0; LANES];
        for own in 0..cost + 1 {
            for lane in 0..LANES {
                sum[lane] += product[own][lane] * factor[cost - own][lane];
            }
        }
        product[cost] = sum;
    }
}
