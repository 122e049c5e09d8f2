//! Walking every mapping at one distance, in an order that depends on nothing but the query.

use nearmatch_base::{Stopped, Ticker};

use crate::Search;
use crate::conditions::Judge;
use crate::frontier::{Choice, Frontier, WAIT};
use crate::query::Query;
use crate::set::Set;
use crate::sets::{Sets, Sparse};
use crate::space::Space;

/// Takes the rows found so far, of one graph node per pattern node.
pub type Flush<'a> = dyn FnMut(&[u32]) -> Result<(), Stopped> + 'a;

/// The nodes that are still unmapped, and exactly how many relationships they are to miss.
#[derive(Clone, Copy)]
pub struct Place {
    pub rest: Set,
    pub owed: usize,
    pub slack: usize,
}

/// A loose node's free images, as graph nodes in `Walker::images`: those at cost `c` end at `ends[c]`.
struct Leaf {
    node: usize,
    /// The earlier leaves that can want the same images.
    rivals: Set,
    start: usize,
    ends: usize,
    least: usize,
    most: usize,
}

pub struct Walker<'a> {
    query: &'a Query<'a>,
    judge: Option<Judge<'a>>,
    surplus: usize,
    frontier: Frontier<'a, Sparse<'a>>,
    /// Per node, those that `unique` wants below it, and those that it wants above it.
    order: Vec<(Set, Set)>,
    row: Vec<u32>,
    rows: Vec<u32>,
    filled: usize,
    choices: Vec<Choice>,
    leaves: Vec<Leaf>,
    images: Vec<u32>,
    ends: Vec<usize>,
    pub steps: u64,
}

impl<'a> Walker<'a> {
    /// Flushes whenever it holds `batch` rows.
    pub fn new(search: &Search<'a>, space: &'a Space, root: usize, batch: usize) -> Self {
        let (query, width) = (search.query, search.query.nodes.len());
        let mut order = vec![(Set::EMPTY, Set::EMPTY); width];
        for (low, high) in query.symmetry.precedences() {
            order[high].0 |= Set::of(low);
            order[low].1 |= Set::of(high);
        }
        Self {
            query,
            judge: Judge::new(query, search.control),
            surplus: search.surplus,
            frontier: Frontier::new(space, Sparse::new(space), root),
            order,
            row: vec![0; width],
            rows: vec![0; batch * width],
            filled: 0,
            choices: Vec::new(),
            leaves: Vec::new(),
            images: Vec::new(),
            ends: Vec::new(),
            steps: 0,
        }
    }

    /// Takes the steps, calls `then` unless they lead nowhere, and takes them back.
    pub fn follow(
        &mut self,
        steps: &[(usize, Choice)],
        place: Place,
        then: &mut dyn FnMut(&mut Self, Place) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        let [(u, choice), later @ ..] = steps else { return then(self, place) };
        let checkpoint = self.frontier.checkpoint(*u);
        let outcome = self.take(*u, *choice, place).map_or(Ok(()), |next| self.follow(later, next, then));
        self.frontier.undo(&checkpoint);
        outcome
    }

    /// The node of the next step and its cases, unless only loose nodes are left.
    pub fn fork(&mut self, place: Place) -> Option<(usize, Vec<Choice>)> {
        let first = self.choices.len();
        let u = if self.are_loose(place.rest) { None } else { self.step(place) }?;
        Some((u, self.choices.split_off(first)))
    }

    /// Passes on every mapping from this place, and leaves no row behind.
    pub fn finish(&mut self, place: Place, flush: &mut Flush, ticker: &Ticker) -> Result<(), Stopped> {
        let outcome = self.walk(place, flush, ticker);
        self.choices.clear();
        let flushed = self.flush(flush);
        outcome.and(flushed)
    }

    fn flush(&mut self, flush: &mut Flush) -> Result<(), Stopped> {
        let filled = std::mem::take(&mut self.filled);
        if filled == 0 { Ok(()) } else { flush(&self.rows[..filled]) }
    }

    fn are_loose(&self, nodes: Set) -> bool {
        nodes.into_iter().all(|u| !self.frontier.space.around[u].meets(nodes))
    }

    fn step(&mut self, place: Place) -> Option<usize> {
        let (u, may_wait) = self.frontier.choose(place.rest, place.slack)?;
        let domain = *self.frontier.domain(u);
        self.frontier.choices(u, domain.least() + place.slack, &mut self.choices);
        if may_wait {
            self.choices.push(Choice { image: WAIT, cost: domain.open() as u32, weight: 1 });
        }
        Some(u)
    }

    #[inline]
    fn take(&mut self, u: usize, choice: Choice, place: Place) -> Option<Place> {
        let (space, cost) = (self.frontier.space, choice.cost as usize);
        if choice.image != WAIT {
            let node = space.members(space.roles[u].class)[choice.image as usize];
            if !self.agrees(u, node, space.everyone() - place.rest) {
                return None;
            }
            self.row[u] = node;
        }
        let (rest, slack) = self.frontier.take(u, choice, place.rest, place.slack)?;
        Some(Place { rest, owed: place.owed - cost, slack })
    }

    /// Whether `unique`, `induced` and the conditions allow `u` this graph node, given the images of `mapped`.
    #[inline]
    fn agrees(&mut self, u: usize, node: u32, mapped: Set) -> bool {
        let (below, above) = self.order[u];
        let induces = |w: usize| {
            self.query.missing_between(u, node, w, if w == u { node } else { self.row[w] }).is_some()
        };
        (below & mapped).into_iter().all(|w| self.row[w] < node)
            && (above & mapped).into_iter().all(|w| self.row[w] > node)
            && (!self.query.induced || mapped.with(u).into_iter().all(induces))
            && self.judge.as_mut().is_none_or(|judge| judge.admits(u, node, mapped, self.surplus))
    }

    fn walk(&mut self, place: Place, flush: &mut Flush, ticker: &Ticker) -> Result<(), Stopped> {
        if self.are_loose(place.rest) {
            return self.walk_loose(place, flush, ticker);
        }
        let first = self.choices.len();
        let Some(u) = self.step(place) else { return Ok(()) };
        let checkpoint = self.frontier.checkpoint(u);
        for index in first..self.choices.len() {
            self.steps += 1;
            ticker.tick(32 + self.frontier.sets.take_work())?;
            let next = self.take(u, self.choices[index], place);
            let outcome = next.map_or(Ok(()), |next| self.walk(next, flush, ticker));
            self.frontier.undo(&checkpoint);
            outcome?;
        }
        self.choices.truncate(first);
        Ok(())
    }

    /// Nodes whose neighbours are all mapped do not change each other's images, which are listed once.
    fn walk_loose(&mut self, place: Place, flush: &mut Flush, ticker: &Ticker) -> Result<(), Stopped> {
        let (space, first) = (self.frontier.space, self.choices.len());
        self.leaves.clear();
        self.images.clear();
        self.ends.clear();
        let (mut least, mut most) = (0, 0);
        for node in place.rest {
            if self.frontier.domain(node).is_open() {
                self.frontier.choices(
                    node,
                    self.frontier.domain(node).least() + place.slack,
                    &mut self.choices,
                );
            }
            let choices = &mut self.choices[first..];
            if space.looped.has(node) {
                choices.sort_by_key(|choice| choice.cost);
            }
            let (Some(cheapest), Some(dearest)) = (choices.first(), choices.last()) else { return Ok(()) };
            let (start, members) = (self.images.len(), space.members(space.roles[node].class));
            let (ends, rivals) = (self.ends.len(), space.roles[node].rivals & place.rest);
            let leaf = Leaf {
                node,
                rivals,
                start,
                ends,
                least: cheapest.cost as usize,
                most: dearest.cost as usize,
            };
            self.ends
                .extend((0..=dearest.cost).map(|cost| start + choices.partition_point(|c| c.cost <= cost)));
            self.images.extend(self.choices.drain(first..).map(|choice| members[choice.image as usize]));
            (least, most) = (least + leaf.least, most + leaf.most);
            self.leaves.push(leaf);
        }
        if !(least..=most).contains(&place.owed) {
            return Ok(());
        }
        // The fewest images first, so that dead ends show early and the innermost loop is the longest.
        self.leaves.sort_unstable_by_key(|leaf| (self.ends[leaf.ends + leaf.most] - leaf.start, leaf.node));
        self.place_leaf(0, space.everyone() - place.rest, [least, place.owed, most], flush, ticker)
    }

    /// `costs` holds the least that the leaves from `index` on can miss, what they owe, and the most.
    fn place_leaf(
        &mut self,
        index: usize,
        mapped: Set,
        costs: [usize; 3],
        flush: &mut Flush,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let Some(&Leaf { node: u, rivals, start, ends, least, most }) = self.leaves.get(index) else {
            return self.emit(flush);
        };
        let (later_least, owed, later_most) = (costs[0] - least, costs[1], costs[2] - most);
        let checked =
            self.query.induced || self.judge.is_some() || (self.order[u].0 | self.order[u].1).meets(mapped);
        let (rivals, last) = (rivals & mapped, index + 1 == self.leaves.len());
        for cost in least.max(owed.saturating_sub(later_most))..=most.min(owed - later_least) {
            let images = if cost == 0 { start } else { self.ends[ends + cost - 1] }..self.ends[ends + cost];
            ticker.tick(4 + images.len() * (2 + self.row.len() / 4))?;
            for position in images {
                let node = self.images[position];
                if rivals.into_iter().any(|w| self.row[w] == node)
                    || (checked && !self.agrees(u, node, mapped))
                {
                    continue;
                }
                if last {
                    // Writing `row` just before copying it would stall the copy.
                    let (filled, width) = (self.filled, self.row.len());
                    self.rows[filled..filled + width].copy_from_slice(&self.row);
                    self.rows[filled + u] = node;
                    self.filled += width;
                    if self.filled == self.rows.len() {
                        self.flush(flush)?;
                    }
                } else {
                    self.row[u] = node;
                    self.place_leaf(
                        index + 1,
                        mapped.with(u),
                        [later_least, owed - cost, later_most],
                        flush,
                        ticker,
                    )?;
                }
            }
        }
        Ok(())
    }

    fn emit(&mut self, flush: &mut Flush) -> Result<(), Stopped> {
        self.rows[self.filled..][..self.row.len()].copy_from_slice(&self.row);
        self.filled += self.row.len();
        if self.filled == self.rows.len() { self.flush(flush) } else { Ok(()) }
    }
}
