//! A mapping between large graphs that are much alike, in about linear time.
//!
//! It starts from nodes that have a colour to themselves in both graphs, and spreads to the neighbours of
//! mapped nodes: first those whose colours agree deepest, and that share the most mapped neighbours. It is
//! only a guess, which gives an upper bound. Further attempts break ties otherwise, trust shared neighbours
//! more, and in turn spread as far as they can from each start.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nearmatch_base::{ABSENT, Stopped};

use crate::colours::{Colours, mix};
use crate::meter::Meter;
use crate::prices::between;

/// Up to this many pairs of neighbours are all proposed. More are first paired off by colour.
const ALL_PAIRS: usize = 256;
/// A shared mapped neighbour counts as much as this many depths of agreement.
const VOTE: usize = 2;

type Coloured<'a> = (u32, &'a [u32]);

struct Alignment<'a> {
    colours: &'a [Colours<'a>; 2],
    /// Per node of each graph, its partner in the other.
    partners: [Vec<u32>; 2],
    proposals: BinaryHeap<(usize, u32, u32, u32)>,
    attempt: u64,
    meter: &'a Meter<'a>,
}

/// Per node of the first graph, a node of the second, or `ABSENT`.
pub fn align(
    colours: &[Colours; 2],
    anchors: &[(u32, u32)],
    attempt: u64,
    meter: &Meter,
) -> Result<Vec<u32>, Stopped> {
    let partners = colours.each_ref().map(|colours| vec![ABSENT; colours.shape.len()]);
    let mut alignment = Alignment { colours, partners, proposals: BinaryHeap::new(), attempt, meter };
    for &(node, image) in anchors {
        (alignment.partners[0][node as usize], alignment.partners[1][image as usize]) = (image, node);
    }
    for &(node, image) in anchors {
        alignment.map(node, image)?;
    }
    if attempt > 1 && anchors.is_empty() {
        alignment.start_anywhere()?;
    }
    for unique in [true, false] {
        for depth in (0..=colours[0].depths).rev() {
            let least = if unique && attempt.is_multiple_of(2) { depth } else { 0 };
            alignment.spread(least)?;
            let mut free = [0, 1].map(|side| alignment.free_nodes(side));
            meter.tick(64 * (free[0].len() + free[1].len()))?;
            let mut classes = classes(&mut free, depth);
            classes.sort_by_key(|[mine, theirs]| mine.len() + theirs.len());
            for [mine, theirs] in
                classes.into_iter().filter(|[mine, theirs]| !unique || mine.len() + theirs.len() == 2)
            {
                let mut theirs = theirs.iter();
                for &(node, _) in mine {
                    if alignment.is_free(0, node)
                        && let Some(&(image, _)) = theirs.find(|(image, _)| alignment.is_free(1, *image))
                    {
                        alignment.map(node, image)?;
                        alignment.spread(least)?;
                    }
                }
            }
        }
    }
    let [images, _] = alignment.partners;
    Ok(images)
}

/// The runs of both lists that agree in their first so many colours.
fn classes<'l, 'a>(lists: &'l mut [Vec<Coloured<'a>>; 2], depth: usize) -> Vec<[&'l [Coloured<'a>]; 2]> {
    let key = |(_, colours): &Coloured| depth.checked_sub(1).map(|last| colours[last]);
    lists.iter_mut().for_each(|list| list.sort_by_key(key));
    let mut theirs = lists[1].chunk_by(|a, b| key(a) == key(b)).peekable();
    let mut classes = Vec::new();
    for mine in lists[0].chunk_by(|a, b| key(a) == key(b)) {
        while theirs.next_if(|run| key(&run[0]) < key(&mine[0])).is_some() {}
        classes.extend(theirs.next_if(|run| key(&run[0]) == key(&mine[0])).map(|run| [mine, run]));
    }
    classes
}

impl<'a> Alignment<'a> {
    fn is_free(&self, side: usize, node: u32) -> bool {
        self.partners[side][node as usize] == ABSENT
    }

    fn free_nodes(&self, side: usize) -> Vec<Coloured<'a>> {
        let (colours, nodes) = (&self.colours[side], 0..self.partners[side].len() as u32);
        nodes.filter(|&node| self.is_free(side, node)).map(|node| (node, colours.of_node(node))).collect()
    }

    /// Maps two nodes of a rare colour, since a symmetric graph has no unique one.
    fn start_anywhere(&mut self) -> Result<(), Stopped> {
        let (mut free, mut rarest) = ([0, 1].map(|side| self.free_nodes(side)), None);
        for depth in 1..=self.colours[0].depths {
            for [mine, theirs] in classes(&mut free, depth) {
                let lot = mix(self.attempt, mine[0].1[depth - 1].into()) as usize;
                let key = (
                    mine.len().max(theirs.len()),
                    Reverse(depth),
                    lot,
                    mine[0].0,
                    theirs[lot % theirs.len()].0,
                );
                rarest = Some(rarest.map_or(key, |rarest| key.min(rarest)));
            }
            self.meter.tick(64 * (free[0].len() + free[1].len()))?;
        }
        let Some((.., node, image)) = rarest else { return Ok(()) };
        self.map(node, image)?;
        self.spread(if self.attempt.is_multiple_of(2) { self.colours[0].depths / 4 } else { 0 })
    }

    /// Takes the proposals that have at least this merit.
    fn spread(&mut self, least: usize) -> Result<(), Stopped> {
        while let Some(&(_, _, node, image)) = self.proposals.peek().filter(|proposal| proposal.0 >= least) {
            self.proposals.pop();
            if self.is_free(0, node) && self.is_free(1, image) {
                self.map(node, image)?;
            }
        }
        Ok(())
    }

    fn map(&mut self, node: u32, image: u32) -> Result<(), Stopped> {
        (self.partners[0][node as usize], self.partners[1][image as usize]) = (image, node);
        let colours = self.colours;
        let mut free = [(0, node), (1, image)].map(|(side, node)| {
            colours[side].around(node).filter(|(to, _)| self.is_free(side, *to)).collect::<Vec<_>>()
        });
        for depth in (0..=colours[0].depths).rev() {
            if free[0].len() * free[1].len() <= ALL_PAIRS {
                break;
            }
            let mut paired = [Vec::new(), Vec::new()];
            for (mine, theirs) in
                classes(&mut free, depth).into_iter().flat_map(|[mine, theirs]| mine.iter().zip(theirs))
            {
                self.propose(mine, theirs)?;
                paired[0].push(mine.0);
                paired[1].push(theirs.0);
            }
            for (free, paired) in free.iter_mut().zip(&mut paired) {
                paired.sort_unstable();
                free.retain(|(node, _)| paired.binary_search(node).is_err());
            }
        }
        free[0].iter().try_for_each(|mine| free[1].iter().try_for_each(|theirs| self.propose(mine, theirs)))
    }

    fn propose(&mut self, &(node, mine): &Coloured, &(image, theirs): &Coloured) -> Result<(), Stopped> {
        let depth = mine.iter().zip(theirs).take_while(|(a, b)| a == b).count();
        let (around, other) = (self.colours[0].shape.around(node as usize), self.colours[1].shape);
        let around = &around[..around.len().min(ALL_PAIRS)];
        let partners = around.iter().map(|bundle| self.partners[0][bundle.to as usize]);
        let votes = partners.filter(|&to| to != ABSENT && !between(other, image, to).is_empty()).count();
        let vote = if self.attempt.is_multiple_of(4) { VOTE } else { mine.len() };
        let lot = mix(mix(self.attempt, node.into()), image.into()) as u32;
        self.proposals.push((depth + vote * votes.saturating_sub(1), lot, node, image));
        self.meter.tick(32 + 4 * around.len())
    }
}
