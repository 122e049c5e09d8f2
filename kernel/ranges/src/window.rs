//! A short run of the order, with lists and filters of its own that fit the cache.
//!
//! Within so short a run most nodes have one relationship or none, and so cannot be the image of a pattern node
//! that has more. A relationship is dropped unless its ends have the degrees that the ends of some step need.
//! That lowers other degrees, so it is repeated for as long as it pays. A match lies within one window and uses
//! only relationships that stay, so none is lost. The lists hold the rest, often a small part.

use std::ops::Range;

use nearmatch_base::{Stopped, Ticker};
use nearmatch_matching::Query;

use crate::degrees::{Degree, Degrees};
use crate::lists::Lists;
use crate::order::{Order, Record};
use crate::pairs::PairFilter;
use crate::route::{Route, Stage};
use crate::rows::Buffer;

/// There is another round if the last one kept at most this share.
const WORTH_A_ROUND: f32 = 0.5;

/// The steps that a relationship can take. Each has a bit for reading it at its source, and one for its target.
type Uses = u64;

/// Per degree of a relationship's source, and per degree of its target, the uses that it allows.
pub(crate) struct UsesByDegree([[Uses; 256]; 2]);

impl UsesByDegree {
    /// The steps of several routes share the bits of their position.
    pub fn new<'a>(routes: impl IntoIterator<Item = &'a Route<'a>>) -> Self {
        let mut tables = [[0; 256]; 2];
        let stages = |route: &'a Route| {
            route.stages.iter().enumerate().map(move |(position, stage)| (route, position, stage))
        };
        for (route, position, stage) in routes.into_iter().flat_map(stages) {
            for &is_incoming in stage.direction.sides() {
                let (from, to) = (stage.step.from, stage.to);
                for (table, u) in tables.iter_mut().zip(if is_incoming { [to, from] } else { [from, to] }) {
                    for (degree, uses) in (0..=u8::MAX).map(Degree).zip(table) {
                        *uses |= bit(position, is_incoming) * Uses::from(degree.covers(route.degrees[u]));
                    }
                }
            }
        }
        Self(tables)
    }
}

/// Steps from the 32nd on share their bits, which lets more relationships stay.
fn bit(position: usize, is_incoming: bool) -> Uses {
    1 << (2 * position.min(31) + usize::from(is_incoming))
}

/// The routes that a window serves, each with its query, and the uses that they have for a relationship.
pub(crate) type Users<'a> = (&'a [(&'a Query<'a>, &'a Route<'a>)], &'a UsesByDegree);

#[derive(Default)]
pub(crate) struct Window {
    pub lists: Lists,
    /// Of the relationships that can close a cycle.
    pub pairs: PairFilter,
    pub degrees: Degrees,
    /// The ranks that stay, ascending, and their uses.
    kept: Buffer<(u32, Uses)>,
    /// Those that are read at their source, and at their target.
    listed: [Buffer<u32>; 2],
}

impl Window {
    /// Makes what some routes need for these ranks.
    pub fn set(
        &mut self,
        order: &Order,
        ranks: Range<usize>,
        users: Users,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let records = &order.records[..];
        self.reduce(order, ranks, users, ticker)?;
        let routes = || users.0.iter().map(|user| user.1);
        let uses_of = |is_wanted: fn(&Stage) -> bool, sides: &[bool]| {
            routes().fold(0, |all, route| all | uses_of(route, is_wanted, sides))
        };
        let kept = self.kept.as_slice();
        let closing = uses_of(|stage| stage.closes, &[false, true]);
        if routes().flat_map(|route| &route.stages).any(|stage| !stage.joins.is_empty()) {
            select(kept, closing, &mut self.listed[0]);
            self.pairs.reset(self.listed[0].len);
            self.pairs.insert(self.listed[0].as_slice().iter().map(|&rank| &records[rank as usize]));
        }
        for (listed, is_incoming) in self.listed.iter_mut().zip([false, true]) {
            select(kept, closing | uses_of(|_| true, &[is_incoming]), listed);
        }
        self.lists.set_window(records, self.listed.each_ref().map(Buffer::as_slice), ticker)
    }

    /// Puts in `roots` those of these ranks that can take the first step.
    pub fn roots(&self, ranks: Range<u32>, roots: &mut Buffer<u32>) {
        let kept = self.kept.as_slice();
        let [start, end] = [ranks.start, ranks.end].map(|bound| kept.partition_point(|own| own.0 < bound));
        select(&kept[start..end], bit(0, false) | bit(0, true), roots);
    }

    fn reduce(
        &mut self,
        order: &Order,
        ranks: Range<usize>,
        (users, UsesByDegree([by_source, by_target])): Users,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (Self { kept, degrees, .. }, records) = (self, &order.records[..]);
        let uses = |degrees: &Degrees, record: &Record| {
            by_source[usize::from(degrees.of(record.source).0)]
                & by_target[usize::from(degrees.of(record.target).0)]
        };
        let mut fits: Vec<_> = users
            .iter()
            .flat_map(|(query, route)| {
                route.stages.iter().map(|stage| &query.relationships[stage.step.relationship])
            })
            .collect();
        fits.dedup_by_key(|fit| (fit.types, fit.mask.map(<[bool]>::as_ptr)));
        let mut before = ranks.len();
        ticker.tick(2 * before)?;
        kept.clear();
        if fits.iter().any(|fit| fit.accepts_all()) {
            degrees.count(records[ranks.clone()].iter());
            let own = (ranks.start as u32..).zip(&records[ranks]);
            kept.extend_if(before, own.map(|(rank, record)| (rank, uses(degrees, record))), |own| own.1 != 0);
        } else {
            let graph = &users[0].0.graph;
            let all = ranks.map(|rank| (rank as u32, Uses::MAX));
            kept.extend_if(before, all, |own| {
                fits.iter().any(|fit| fit.accepts(graph, order.ids[own.0 as usize]))
            });
            before = usize::MAX;
        }
        while kept.len > 0 && kept.len as f32 <= WORTH_A_ROUND * before as f32 {
            before = kept.len;
            ticker.tick(2 * before)?;
            degrees.count(kept.as_slice().iter().map(|own| &records[own.0 as usize]));
            kept.retain(|_, own| {
                own.1 = uses(degrees, &records[own.0 as usize]);
                own.1 != 0
            });
        }
        Ok(())
    }
}

/// The uses that some of the steps after the first have on these sides.
fn uses_of(route: &Route, is_wanted: impl Fn(&Stage) -> bool, sides: &[bool]) -> Uses {
    let wanted = route.stages.iter().enumerate().skip(1).filter(|(_, stage)| is_wanted(stage));
    wanted.flat_map(|(position, _)| sides.iter().map(move |&side| bit(position, side))).fold(0, |a, b| a | b)
}

fn select(kept: &[(u32, Uses)], wanted: Uses, ranks: &mut Buffer<u32>) {
    ranks.clear();
    let (room, mut count) = (ranks.room(kept.len() + 1), 0);
    for &(rank, uses) in kept {
        room[count] = rank;
        count += usize::from(uses & wanted != 0);
    }
    ranks.len = count;
}
