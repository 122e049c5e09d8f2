//! Sets as sorted lists, for classes of any size. A row is never copied, a result that equals an
//! operand is that operand, and a short list is searched for in a long one, so a hub costs little.

use std::cell::Cell;
use std::ops::Range;

use super::Sets;
use super::crossings::{Crossings, End};
use crate::space::{Pair, Space};

/// From this ratio of lengths on, searching beats merging.
const SKEWED: usize = 8;
/// So few members are looked for by scanning a list of this length, which vectorises and never branches.
const FEW: usize = 4;
const SCANNED: usize = 192;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct List {
    /// An offset into the space's entries, or from their end on into the scratch memory.
    start: usize,
    len: usize,
}

pub struct Sparse<'a> {
    space: &'a Space,
    scratch: Vec<u32>,
    top: usize,
    /// The unused part of the bottom of the scratch memory, which is never released.
    room: Range<usize>,
    work: Cell<usize>,
    crossings: Crossings,
}

#[inline(always)]
fn view<'a>(entries: &'a [u32], scratch: &'a [u32], list: List) -> &'a [u32] {
    match list.start.checked_sub(entries.len()) {
        None => &entries[list.start..][..list.len],
        Some(start) => &scratch[start..][..list.len],
    }
}

#[inline(always)]
fn end<'a>(space: &'a Space, scratch: &'a [u32], pair: Pair, list: List) -> End<'a> {
    let row = (list.start < space.entries.len()).then_some(list.start);
    End { pair, members: view(&space.entries, scratch, list), row }
}

/// Calls `visit` with each member of `short` up to the end of `long`, and whether `long` has it too.
/// Returns the work done.
#[inline(always)]
pub fn probe(short: &[u32], mut long: &[u32], mut visit: impl FnMut(u32, bool)) -> usize {
    if long.len() >= SKEWED * short.len() {
        for &member in short {
            long = &long[long.partition_point(|&other| other < member)..];
            visit(member, long.first() == Some(&member));
        }
        return 8 * short.len();
    }
    let (mut i, mut j) = (0, 0);
    while i < short.len() && j < long.len() {
        let (a, b) = (short[i], long[j]);
        visit(a, a == b);
        i += usize::from(a <= b);
        j += usize::from(b <= a);
    }
    i + j
}

/// How many relationships along a pair lead from `images` to `banned` or `used`.
#[inline(always)]
pub fn barred<S: Sets>(sets: &mut S, pair: Pair, images: S::Bits, banned: S::Bits, used: S::Bits) -> u64 {
    // Kept apart, the banned images stay the same list from one step to the next.
    let taken = sets.minus(used, banned);
    sets.crossings(pair, images, banned) + sets.crossings(pair, images, taken)
}

impl<'a> Sparse<'a> {
    pub fn new(space: &'a Space) -> Self {
        Self::with_room_to_keep(space, 0)
    }

    pub fn with_room_to_keep(space: &'a Space, top: usize) -> Self {
        // Zeroed memory costs nothing until it is used, so there is as much again to work in.
        let (scratch, crossings) = (vec![0; 2 * top], Crossings::default());
        Self { space, scratch, top, room: 0..top, work: Cell::new(0), crossings }
    }

    /// Returns a copy of a list in scratch memory that outlives every release, if there is room for it.
    pub fn keep(&mut self, list: List) -> Option<List> {
        let (start, entries) = (self.room.start, self.space.entries.len());
        (list.len <= self.room.len()).then(|| {
            self.scratch.copy_within(list.start - entries..list.start - entries + list.len, start);
            self.room.start += list.len;
            List { start: entries + start, len: list.len }
        })
    }

    #[inline(always)]
    pub fn slice(&self, list: List) -> &[u32] {
        view(&self.space.entries, &self.scratch, list)
    }

    /// How many relationships along a pair lead from `images` to any candidate.
    pub fn all_departures(&mut self, pair: Pair, images: List) -> u64 {
        *self.work.get_mut() += images.len;
        self.crossings.lengths.of(self.space, &end(self.space, &self.scratch, pair, images)) as u64
    }

    /// Takes ascending members.
    pub fn list_of(&mut self, members: &[u32]) -> List {
        self.make(Self::EMPTY, Self::EMPTY, members.len(), |_, _, out| {
            out[..members.len()].copy_from_slice(members);
            members.len()
        })
    }

    /// Lets `fill` write at most `room` members from the two lists, and keeps as many as it returns.
    #[inline(always)]
    fn make(
        &mut self,
        a: List,
        b: List,
        room: usize,
        fill: impl FnOnce(&[u32], &[u32], &mut [u32]) -> usize,
    ) -> List {
        if self.scratch.len() <= self.top + room {
            self.scratch.resize(2 * (self.top + room) + 64, 0);
        }
        let (held, free) = self.scratch.split_at_mut(self.top);
        let entries = &self.space.entries;
        let len = fill(view(entries, held, a), view(entries, held, b), free);
        let list = List { start: entries.len() + self.top, len };
        self.top += len;
        *self.work.get_mut() += room;
        list
    }
}

impl Sets for Sparse<'_> {
    type Bits = List;
    const EMPTY: List = List { start: 0, len: 0 };
    const DENSE: bool = false;

    #[inline(always)]
    fn row(&self, row: usize) -> List {
        let span = self.space.span(row);
        List { start: span.start, len: span.len() }
    }

    #[inline]
    fn and(&mut self, a: List, b: List) -> List {
        let (short, long) = if a.len <= b.len { (a, b) } else { (b, a) };
        if short.len == 0 {
            return short;
        }
        self.make(short, long, short.len, |short, long, out| {
            let mut len = 0;
            probe(short, long, |member, shared| {
                out[len] = member;
                len += usize::from(shared);
            });
            len
        })
    }

    #[inline]
    fn or(&mut self, a: List, b: List) -> List {
        if a.len == 0 || b.len == 0 {
            return if a.len == 0 { b } else { a };
        }
        self.make(a, b, a.len + b.len, |a, b, out| {
            let (mut i, mut j, mut len) = (0, 0, 0);
            while i < a.len() && j < b.len() {
                let (x, y) = (a[i], b[j]);
                out[len] = x.min(y);
                len += 1;
                i += usize::from(x <= y);
                j += usize::from(y <= x);
            }
            let rest = if i < a.len() { &a[i..] } else { &b[j..] };
            out[len..len + rest.len()].copy_from_slice(rest);
            len + rest.len()
        })
    }

    #[inline]
    fn minus(&mut self, a: List, b: List) -> List {
        if !self.meets(a, b) {
            return a;
        }
        self.make(a, b, a.len, |a, mut b, out| {
            let (mut len, skewed) = (0, b.len() >= SKEWED * a.len());
            for &member in a {
                let lower = |&other: &u32| other < member;
                b = &b[if skewed {
                    b.partition_point(lower)
                } else {
                    b.iter().take_while(|x| lower(x)).count()
                }..];
                out[len] = member;
                len += usize::from(b.first() != Some(&member));
            }
            len
        })
    }

    #[inline]
    fn with(&mut self, a: List, member: u32) -> List {
        self.make(a, Self::EMPTY, a.len + 1, |a, _, out| {
            let (mut len, mut carried) = (0, member);
            for &other in a.iter().filter(|&&other| other != member) {
                (out[len], carried) = (other.min(carried), other.max(carried));
                len += 1;
            }
            out[len] = carried;
            len + 1
        })
    }

    #[inline(always)]
    fn has(&self, a: &List, member: u32) -> bool {
        a.len > 0 && self.slice(*a).binary_search(&member).is_ok()
    }

    #[inline(always)]
    fn is_empty(&self, a: List) -> bool {
        a.len == 0
    }

    #[inline]
    fn same(&self, a: List, b: List) -> bool {
        a.len == b.len && (a.start == b.start || self.slice(a) == self.slice(b))
    }

    #[inline(always)]
    fn len(&self, a: List) -> usize {
        a.len
    }

    #[inline]
    fn len_and(&self, a: List, b: List) -> usize {
        let (short, long) = if a.len <= b.len { (a, b) } else { (b, a) };
        if short.len == 0 || (a.start, a.len) == (b.start, b.len) {
            return short.len;
        }
        if short.len <= FEW && long.len <= SCANNED {
            let long = self.slice(long);
            let has = |&member: &u32| long.iter().fold(0, |found, &other| found | u32::from(other == member));
            return self.slice(short).iter().map(has).sum::<u32>() as usize;
        }
        let mut count = 0;
        let work = probe(self.slice(short), self.slice(long), |_, shared| count += usize::from(shared));
        self.work.set(self.work.get() + work);
        count
    }

    #[inline(always)]
    fn len_minus(&self, a: List, b: List) -> usize {
        a.len - self.len_and(a, b)
    }

    #[inline(always)]
    fn meets(&self, a: List, b: List) -> bool {
        self.len_and(a, b) > 0
    }

    #[inline(always)]
    fn each(&self, a: List, visit: impl FnMut(u32)) {
        self.work.set(self.work.get() + a.len);
        self.slice(a).iter().copied().for_each(visit);
    }

    fn crossings(&mut self, pair: Pair, images: List, others: List) -> u64 {
        let ends = [(pair, images), (pair.reversed(), others)]
            .map(|(pair, list)| end(self.space, &self.scratch, pair, list));
        self.crossings.count(self.space, ends, self.work.get_mut())
    }

    fn departures(&mut self, pair: Pair, images: List, banned: List, used: List) -> u64 {
        self.all_departures(pair, images) - barred(self, pair, images, banned, used)
    }

    fn fork(&self) -> Self {
        let mut fork = Self { room: self.room.clone(), ..Self::with_room_to_keep(self.space, self.top) };
        for used in [0..self.room.start, self.room.end..self.top] {
            fork.scratch[used.clone()].copy_from_slice(&self.scratch[used]);
        }
        fork
    }

    #[inline(always)]
    fn mark(&self) -> usize {
        self.top
    }

    #[inline(always)]
    fn release(&mut self, mark: usize) {
        self.top = mark;
    }

    #[inline(always)]
    fn take_work(&mut self) -> usize {
        self.work.take()
    }

    #[inline(always)]
    fn tuned<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
}
