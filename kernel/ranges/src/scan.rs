//! Reading the candidates of one step: for each row, the part of a list whose keys are in its range.
//!
//! All rows' lists are found, then narrowed by binary searches that advance together, then copied out. So reads
//! of memory overlap, and no branch depends on one.
//!
//! Candidates come by row, then by side, then in the order of the list. That is the same for a window and for
//! the whole graph, and however the rows are batched.

use nearmatch_base::{Stopped, Ticker};

use crate::Search;
use crate::lists::{LANES, Lists};
use crate::route::Stage;
use crate::rows::{BATCH, Buffer, Candidate, Rows, prefetch};

/// Between two nodes with more than so many relationships each in range, the graph's own adjacency is quicker.
const LONG: u32 = 64;

/// The part of a list that is to be read for a row.
#[derive(Clone, Copy, Default)]
struct Span {
    /// Twice the row, plus 1 for its incoming relationships.
    owner: u32,
    /// Places in the lists. While the span is narrowed, each has up to `slack` further to go.
    start: u32,
    end: u32,
    slack: u32,
    /// The first rank that is wanted, and the first after that which is not.
    ranks: (u32, u32),
}

/// The room in which one step's lists are read.
#[derive(Default)]
pub(crate) struct Spans {
    spans: Buffer<Span>,
    finished: usize,
    long: Buffer<u32>,
    /// What has been copied out of the lists, and for whom.
    ranks: Buffer<u32>,
    owners: Buffer<u32>,
}

impl Spans {
    pub fn is_finished(&self) -> bool {
        self.finished == self.spans.len
    }
}

pub(crate) struct Scan<'a> {
    pub search: &'a Search<'a>,
    pub lists: &'a Lists,
    pub stage: &'a Stage<'a>,
    pub rows: &'a Rows,
    pub ticker: &'a Ticker<'a>,
}

impl Scan<'_> {
    /// Finds the part of each row's lists that is in range, or a little more.
    pub fn begin(&self, work: &mut Spans) -> Result<(), Stopped> {
        (work.spans.len, work.finished) = (0, 0);
        match *self.stage.direction.sides() {
            [only] => self.locate([only], &mut work.spans),
            _ => self.locate([false, true], &mut work.spans),
        }
        if self.search.keys.of_nodes {
            self.narrow_by_node_keys(&mut work.spans);
        } else {
            self.narrow(work);
        }
        self.ticker.tick(2 * self.rows.len() + 4 * work.spans.len)
    }

    #[inline(always)]
    fn locate<const SIDES: usize>(&self, sides: [bool; SIDES], spans: &mut Buffer<Span>) {
        let (stage, rows) = (self.stage, self.rows);
        let (from, to) = (&rows.columns[stage.step.from][..], &rows.columns[stage.to][..]);
        let room = spans.room(SIDES * from.len());
        for (place, is_incoming) in sides.into_iter().enumerate() {
            let (side, opposite) = (self.lists.side(is_incoming), self.lists.side(!is_incoming));
            from.iter().for_each(|&node| side.prefetch(node));
            for (row, (spans, &node)) in room.chunks_exact_mut(SIDES).zip(from).enumerate() {
                let (mut start, mut slack) = side.locate(node);
                if stage.closes {
                    // Under a column of nodes, only an incoming list is in the order of the ranks.
                    let other = opposite.locate(to[row]);
                    let is_better = if self.search.keys.of_nodes { !is_incoming } else { other.1 < slack };
                    (start, slack) = if is_better { other } else { (start, slack) };
                }
                let owner = 2 * row as u32 + u32::from(is_incoming);
                spans[place] = Span { owner, start, end: start, slack, ranks: (0, 0) };
            }
        }
        spans.len = SIDES * from.len();
        spans.retain(|_, span| span.slack > 0);
    }

    fn narrow(&self, Spans { spans, long, .. }: &mut Spans) {
        let (order, ranks) = (self.search.order, &self.lists.ranks[..]);
        let (least, greatest, records) = (&self.rows.least[..], &self.rows.greatest[..], &order.records[..]);
        let (all, directory) = (spans.as_mut_slice(), &order.directory);
        long.clear();
        long.extend(0..all.len() as u32);
        long.retain(|place, _| {
            let (span, row);
            (row, span) = (all[place].owner as usize / 2, &mut all[place]);
            prefetch(ranks, (span.start + span.slack / 2) as usize);
            span.ranks = (directory.start(records, least[row]), directory.end(records, greatest[row]));
            span.slack > LANES as u32
        });
        while long.len > 0 {
            long.retain(|_, &mut place| {
                let span = &mut all[place as usize];
                let half = span.slack / 2;
                let advance =
                    |at: u32, bound| half & u32::from(ranks[(at + half) as usize] < bound).wrapping_neg();
                span.start += advance(span.start, span.ranks.0);
                span.end += advance(span.end, span.ranks.1);
                span.slack -= half;
                [span.start, span.end]
                    .into_iter()
                    .for_each(|at| prefetch(ranks, (at + span.slack / 2) as usize));
                span.slack > LANES as u32
            });
        }
        spans.retain(|_, span| {
            span.start += count_below(lanes(ranks, span.start), span.ranks.0).min(span.slack);
            span.end += count_below(lanes(ranks, span.end), span.ranks.1).min(span.slack);
            span.start < span.end
        });
    }

    fn narrow_by_node_keys(&self, spans: &mut Buffer<Span>) {
        let (order, rows) = (self.search.order, self.rows);
        spans.retain(|_, span| {
            let (row, mut is_incoming) = (span.owner as usize / 2, span.owner % 2 == 1);
            let mut keys = (rows.least[row], rows.greatest[row]);
            if self.stage.closes {
                let key = order.node_keys[self.ends(span.owner).0 as usize];
                (keys, is_incoming) = ((key, key), true);
            }
            let list = &self.lists.ranks[span.start as usize..][..span.slack as usize];
            let key = |rank: u32| order.node_keys[order.records[rank as usize].ends(is_incoming).1 as usize];
            span.end += list.partition_point(|&rank| key(rank) <= keys.1) as u32;
            span.start += list.partition_point(|&rank| key(rank) < keys.0) as u32;
            span.start < span.end
        });
    }

    /// The source and the target that a step which closes a cycle looks for.
    #[inline(always)]
    fn ends(&self, owner: u32) -> (u32, u32) {
        let [from, to] =
            [self.stage.step.from, self.stage.to].map(|u| self.rows.columns[u][owner as usize / 2]);
        if owner % 2 == 1 { (to, from) } else { (from, to) }
    }

    /// Reads about a batch of candidates.
    pub fn read(&self, work: &mut Spans, candidates: &mut Buffer<Candidate>) -> Result<(), Stopped> {
        self.copy_out(work)?;
        let (records, rows, is_exact) =
            (&self.search.order.records[..], self.rows, self.search.keys.of_nodes);
        let (from, least, greatest) =
            (&rows.columns[self.stage.step.from][..], &rows.least[..], &rows.greatest[..]);
        let (ranks, owners) = (work.ranks.as_slice(), work.owners.as_slice());
        ranks.iter().for_each(|&rank| prefetch(records, rank as usize));
        candidates.room(ranks.len());
        candidates.len = ranks.len();
        candidates.retain(|place, candidate| {
            let (rank, owner) = (ranks[place], owners[place] as usize);
            let (record, row) = (&records[rank as usize], owner / 2);
            let node = record.source ^ record.target ^ from[row];
            *candidate = Candidate { row: row as u32, rank, node, doubts: 0 };
            let is_in_range = (least[row] <= record.key) & (record.key <= greatest[row]);
            let own = std::hint::select_unpredictable(owner % 2 == 1, record.target, record.source);
            (own == from[row]) & (is_in_range | is_exact)
        });
        if self.stage.closes {
            let images = &rows.columns[self.stage.to][..];
            candidates.retain(|_, c| c.node == images[c.row as usize]);
        }
        self.ticker.tick(2 * work.ranks.len)
    }

    fn copy_out(&self, Spans { spans, finished, ranks, owners, .. }: &mut Spans) -> Result<(), Stopped> {
        (ranks.len, owners.len) = (0, 0);
        let (listed, spans) = (&self.lists.ranks[..], &mut spans.as_mut_slice()[*finished..]);
        let longest = if self.stage.closes { LONG } else { u32::MAX };
        let (own_ranks, own_owners) = (ranks.room(BATCH + LANES), owners.room(BATCH + LANES));
        let (mut count, mut place) = (0, 0);
        for span in spans.iter_mut().take_while(|span| span.end - span.start <= longest) {
            let (mut start, end) = (span.start, span.end.min(span.start + (BATCH - count) as u32));
            loop {
                own_ranks[count..count + LANES].copy_from_slice(lanes(listed, start));
                own_owners[count..count + LANES].fill(span.owner);
                let taken = (end - start).min(LANES as u32);
                (count, start) = (count + taken as usize, start + taken);
                if start == end {
                    break;
                }
            }
            if end < span.end {
                span.start = end;
                break;
            }
            place += 1;
        }
        (ranks.len, owners.len, *finished) = (count, count, *finished + place);
        while let Some(span) =
            spans.get(place).filter(|span| ranks.len < BATCH && span.end - span.start > longest)
        {
            self.copy_between(span, ranks)?;
            owners.room(ranks.len - owners.len).fill(span.owner);
            (owners.len, place, *finished) = (ranks.len, place + 1, *finished + 1);
        }
        Ok(())
    }

    /// Appends those of a span's ranks that join the two nodes, without reading the others.
    #[inline(never)]
    fn copy_between(&self, span: &Span, ranks: &mut Buffer<u32>) -> Result<(), Stopped> {
        let (graph, order, first) = (&self.search.query.graph, self.search.order, ranks.len);
        let (list, (source, target)) =
            (&self.lists.ranks[span.start as usize..span.end as usize], self.ends(span.owner));
        let sought = |&rank: &u32| (order.records[rank as usize].key, order.ids[rank as usize]);
        self.ticker.tick(32)?;
        for link in graph.between(source, target).map(|slot| graph.link(slot)).filter(|link| link.outgoing())
        {
            self.ticker.tick(32)?;
            let id = link.relationship();
            if let Ok(place) = list.binary_search_by_key(&(self.search.key_of(id, source), id), sought) {
                ranks.room(1)[0] = list[place];
                ranks.len += 1;
            }
        }
        ranks.as_mut_slice()[first..].sort_unstable();
        Ok(())
    }
}

#[inline(always)]
fn lanes(ranks: &[u32], start: u32) -> &[u32; LANES] {
    ranks[start as usize..].first_chunk().expect("there is room after the last list")
}

/// How many ranks there are before the first that is not below `bound`.
#[inline(always)]
fn count_below(ranks: &[u32; LANES], bound: u32) -> u32 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2, and the two loads read just the array. Ranks fit 31 bits.
    let below = unsafe {
        use std::arch::x86_64::*;
        let bound = _mm_set1_epi32(bound as i32);
        let [low, high] =
            [0, 4].map(|at| _mm_cmplt_epi32(_mm_loadu_si128(ranks.as_ptr().add(at).cast()), bound));
        _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(low, high), _mm_setzero_si128())) as u32
    };
    #[cfg(not(target_arch = "x86_64"))]
    let below = (0..LANES).fold(0u32, |bits, lane| bits | u32::from(ranks[lane] < bound) << lane);
    below.trailing_ones()
}
