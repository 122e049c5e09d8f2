//! Reading the candidates of one step: for each row, the part of a list whose keys are in its range.
//!
//! Candidates come by row, then by side, then in the order of the list. That is the same for a window and for
//! the whole graph, and however the rows are batched.

use nearmatch_base::{Stopped, Ticker};

use crate::Search;
use crate::lists::Lists;
use crate::order::Record;
use crate::route::Stage;
use crate::rows::{BATCH, Buffer, Candidate, Rows};

/// A list up to this long is read from its start.
const SHORT: usize = 8;
/// Between two nodes with more than so many relationships each in range, the graph's own adjacency is quicker.
const LONG: usize = 48;

/// The part of one side's ranks that remains to be read for a row.
#[derive(Clone, Copy, Default)]
pub(crate) struct Span {
    row: u32,
    start: u32,
    end: u32,
    is_incoming: bool,
}

pub(crate) struct Scan<'a> {
    pub search: &'a Search<'a>,
    pub lists: &'a Lists,
    pub stage: &'a Stage<'a>,
    pub rows: &'a Rows,
    pub ticker: &'a Ticker<'a>,
}

impl Scan<'_> {
    /// Notes the lists that are not empty. To close a cycle, it is the shorter of the two ends' lists.
    pub fn find_spans(&self, spans: &mut Buffer<Span>) {
        let (stage, rows, sides) = (self.stage, self.rows, self.stage.direction.sides());
        let (from, to) = (&rows.columns[stage.step.from], &rows.columns[stage.to]);
        spans.len = 0;
        let (room, mut count) = (spans.room(sides.len() * rows.len()), 0);
        for (row, ((&node, least), greatest)) in from.iter().zip(&rows.least).zip(&rows.greatest).enumerate()
        {
            for &is_incoming in sides {
                let (start, end) = self.lists.side(is_incoming).span(node);
                room[count] = Span { row: row as u32, start, end, is_incoming };
                let is_open = !stage.closes || !self.lists.side(!is_incoming).list(to[row]).is_empty();
                count += usize::from((start < end) & (least <= greatest) & is_open);
            }
        }
        spans.len = count;
    }

    /// Reads spans until there is a batch of candidates, and returns how many of them are finished.
    pub fn read(&self, spans: &mut [Span], candidates: &mut Buffer<Candidate>) -> Result<usize, Stopped> {
        let node_keys = &self.search.order.node_keys;
        match (self.stage.closes, self.search.keys.of_nodes) {
            (true, _) => self.close(spans, candidates),
            (false, false) => self.extend(spans, candidates, |record, _| record.key),
            (false, true) => self.extend(spans, candidates, |_, other| node_keys[other as usize]),
        }
    }

    fn extend(
        &self,
        spans: &mut [Span],
        candidates: &mut Buffer<Candidate>,
        key_of: impl Fn(&Record, u32) -> i64,
    ) -> Result<usize, Stopped> {
        let (records, rows) = (&self.search.order.records[..], self.rows);
        let from = &rows.columns[self.stage.step.from][..];
        let (room, mut count, mut finished) = (candidates.room(self.room(spans)), 0, 0);
        for span in spans.iter_mut() {
            let (row, is_incoming) = (span.row as usize, span.is_incoming);
            let (node, least, greatest) = (from[row], rows.least[row], rows.greatest[row]);
            let mut list = &self.lists.side(is_incoming).ranks[span.start as usize..span.end as usize];
            if list.len() > SHORT {
                let key = |record: &Record| key_of(record, record.ends(is_incoming).1);
                list = &list[list.partition_point(|&rank| key(&records[rank as usize]) < least)..];
            }
            let mut left = list.len().saturating_sub(BATCH);
            for &rank in &list[..list.len() - left] {
                let record = &records[rank as usize];
                let (own, other) = record.ends(is_incoming);
                let key = key_of(record, other);
                if key > greatest {
                    left = 0;
                    break;
                }
                room[count] = Candidate { row: span.row, rank, node: other, doubts: 0 };
                count += usize::from((key >= least) & (own == node));
            }
            if left > 0 {
                span.start = span.end - left as u32;
                break;
            }
            finished += 1;
            if count >= BATCH {
                break;
            }
        }
        candidates.len = count;
        self.ticker.tick(8 * finished + count)?;
        Ok(finished)
    }

    /// Enough for a batch and one more span. A small search gets by with little.
    fn room(&self, spans: &[Span]) -> usize {
        let lengths = spans.iter().map(|span| (span.end - span.start) as usize);
        if spans.len() < 64 { lengths.sum::<usize>().min(2 * BATCH) } else { 2 * BATCH }
    }

    fn close(&self, spans: &[Span], candidates: &mut Buffer<Candidate>) -> Result<usize, Stopped> {
        let (order, rows) = (self.search.order, self.rows);
        for (finished, span) in (1..).zip(spans) {
            let row = span.row as usize;
            let (from, to) = (rows.columns[self.stage.step.from][row], rows.columns[self.stage.to][row]);
            let (source, target) = if span.is_incoming { (to, from) } else { (from, to) };
            let (mut list, mut keys) =
                (self.lists.side(true).list(target), (rows.least[row], rows.greatest[row]));
            if self.search.keys.of_nodes {
                keys = (order.node_keys[source as usize], order.node_keys[source as usize]);
            } else if self.lists.side(false).list(source).len() < list.len() {
                list = self.lists.side(false).list(source);
            }
            let record = |rank: u32| &order.records[rank as usize];
            list = &list[list.partition_point(|&rank| record(rank).key < keys.0)..];
            let mut take = |rank: u32| {
                candidates.room(1)[0] = Candidate { row: span.row, rank, node: to, doubts: 0 };
                candidates.len += 1;
            };
            if list.get(LONG).is_some_and(|&rank| record(rank).key <= keys.1) {
                self.between(source, target, keys, list)?.into_iter().for_each(take);
            } else {
                for &rank in list.iter().take_while(|&&rank| record(rank).key <= keys.1) {
                    if (record(rank).source, record(rank).target) == (source, target) {
                        take(rank);
                    }
                }
            }
            self.ticker.tick(16)?;
            if candidates.len >= BATCH {
                return Ok(finished);
            }
        }
        Ok(spans.len())
    }

    /// The ascending ranks of the relationships from `source` to `target` in a range. `list` has them all.
    #[inline(never)]
    fn between(&self, source: u32, target: u32, keys: (i64, i64), list: &[u32]) -> Result<Vec<u32>, Stopped> {
        let (graph, order, mut ranks) = (&self.search.query.graph, self.search.order, Vec::new());
        for link in graph.between(source, target).map(|slot| graph.link(slot)) {
            self.ticker.tick(32)?;
            let (id, key) = (link.relationship(), self.search.key_of(link.relationship(), source));
            if link.outgoing() && (keys.0..=keys.1).contains(&key) {
                let sought = |&rank: &u32| (order.records[rank as usize].key, order.ids[rank as usize]);
                ranks.extend(list.binary_search_by_key(&(key, id), sought).map(|place| list[place]));
            }
        }
        ranks.sort_unstable();
        Ok(ranks)
    }
}
