//! QI-sequences, and the buffer tree that remembers their replacements (GrafD §2.2 and §4).
//!
//! A sequence maps one node per entry, over a spanning bundle from an earlier node. When that bundle is
//! given up, the entries before it stay and the rest are ordered anew over the bundles that are left.
//! The result depends on the query alone, so it is built once and serves every graph.

use std::borrow::Cow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use nearmatch_base::ABSENT;

use crate::Shape;

/// The buffer tree stops growing at about this size, and later sequences are built ad hoc.
const MEMORY_BYTES: usize = 128 << 20;

#[derive(Clone, Debug)]
pub struct Entry {
    pub node: u32,
    /// The earlier node and the bundle from which `node` is reached, or [`ABSENT`] at the head.
    pub parent: u32,
    pub spanning: u32,
    /// Its other bundles to earlier nodes, and its loops.
    pub backward: Vec<u32>,
    /// The relationships of this entry and of all that follow it.
    pub ahead: u32,
    /// Whatever takes over when `spanning`, or the head, is given up.
    instead: OnceLock<Vec<Sequence>>,
}

/// The entries that follow some mapped prefix. Bundles that are in no entry are lost or decided.
#[derive(Clone, Debug)]
pub struct Sequence {
    pub entries: Vec<Entry>,
}

/// How often a sequence had to be built, and how often the buffer tree had it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reuse {
    pub built: u64,
    pub reused: u64,
}

/// A query's sequences, shared by all threads.
pub struct Sequences<'a> {
    pub shape: Cow<'a, Shape>,
    /// One per connected component.
    pub roots: Vec<Sequence>,
    frequencies: Vec<u32>,
    room: AtomicUsize,
}

impl<'a> Sequences<'a> {
    /// Rare bundles come first. Without `memoise`, this is the paper's ad hoc strategy.
    pub fn new(shape: Cow<'a, Shape>, frequencies: Vec<u32>, memoise: bool) -> Self {
        let room = AtomicUsize::new(if memoise { MEMORY_BYTES } else { 0 });
        let mut sequences = Self { shape, roots: Vec::new(), frequencies, room };
        sequences.roots = sequences.decompose(vec![true; sequences.shape.bundles.len()]);
        sequences
    }

    /// Gives the buffer tree only a share of its memory, where many are kept at once.
    pub fn sharing_memory_with(mut self, others: usize) -> Self {
        *self.room.get_mut() /= others + 1;
        self
    }

    /// That of the bundle between two nodes.
    pub fn frequency(&self, ends: [u32; 2]) -> u32 {
        self.shape
            .bundles
            .binary_search_by_key(&ends, |bundle| bundle.ends)
            .map_or(0, |b| self.frequencies[b])
    }

    /// What replaces `entries` once the first one's spanning bundle is given up (`GetNewSeq`): at most
    /// one sequence. If the first is a head, a sequence per component left without it (`Decompose`).
    #[inline]
    pub fn without_first<'s>(&self, entries: &'s [Entry], reuse: &mut Reuse) -> Cow<'s, [Sequence]> {
        if let Some(known) = entries[0].instead.get() {
            reuse.reused += 1;
            return Cow::Borrowed(known);
        }
        reuse.built += 1;
        self.build_instead(entries)
    }

    #[inline(never)]
    fn build_instead<'s>(&self, entries: &'s [Entry]) -> Cow<'s, [Sequence]> {
        let built = self.replace(entries);
        let bytes = entries.len() * (size_of::<Entry>() + 16);
        match self.room.fetch_update(Relaxed, Relaxed, |room| room.checked_sub(bytes)) {
            Ok(_) => Cow::Borrowed(entries[0].instead.get_or_init(|| built)),
            Err(_) => Cow::Owned(built),
        }
    }

    fn replace(&self, entries: &[Entry]) -> Vec<Sequence> {
        let mut open = vec![false; self.shape.bundles.len()];
        let mut placed = vec![true; self.shape.node_count()];
        for (position, entry) in entries.iter().enumerate() {
            placed[entry.node as usize] = false;
            for &bundle in entry.backward.iter().chain((position > 0).then_some(&entry.spanning)) {
                open[bundle as usize] = true;
            }
        }
        if entries[0].spanning == ABSENT {
            for &bundle in &self.shape.around[entries[0].node as usize] {
                open[bundle as usize] = false;
            }
            return self.decompose(open);
        }
        let touches_prefix = |&bundle: &u32| {
            open[bundle as usize]
                && self.shape.bundles[bundle as usize].ends.iter().any(|&e| placed[e as usize])
        };
        let frontier = (0..open.len() as u32).filter(touches_prefix).collect();
        self.grow(None, frontier, &mut open, &mut placed).into_iter().collect()
    }

    /// A sequence for each component of the open bundles, the largest first.
    fn decompose(&self, mut open: Vec<bool>) -> Vec<Sequence> {
        let mut placed = vec![false; self.shape.node_count()];
        let mut sequences = Vec::new();
        while let Some(rarest) = (0..open.len()).filter(|&b| open[b]).min_by_key(|&b| self.frequencies[b]) {
            let ends = self.shape.bundles[rarest].ends;
            let head = ends.into_iter().max_by_key(|&end| self.shape.around[end as usize].len());
            sequences.extend(self.grow(head, Vec::new(), &mut open, &mut placed));
        }
        sequences.sort_by_key(|sequence| std::cmp::Reverse(sequence.entries[0].ahead));
        sequences
    }

    /// Prim's algorithm by frequency, from a head or from the frontier of a prefix.
    fn grow(
        &self,
        head: Option<u32>,
        mut frontier: Vec<u32>,
        open: &mut [bool],
        placed: &mut [bool],
    ) -> Option<Sequence> {
        let bundles = &self.shape.bundles;
        let mut entries = Vec::new();
        let mut head = head.map(|node| (node, ABSENT));
        while let Some((node, spanning)) = head.take().or_else(|| {
            frontier.retain(|&bundle| open[bundle as usize]);
            let &rarest = frontier.iter().min_by_key(|&&bundle| self.frequencies[bundle as usize])?;
            let [a, b] = bundles[rarest as usize].ends;
            Some((if placed[a as usize] { b } else { a }, rarest))
        }) {
            placed[node as usize] = true;
            let parent = bundles.get(spanning as usize).map_or(ABSENT, |bundle| bundle.other_end(node));
            let mut entry =
                Entry { node, parent, spanning, backward: Vec::new(), ahead: 0, instead: OnceLock::new() };
            for &bundle in &self.shape.around[node as usize] {
                if !open[bundle as usize] {
                    continue;
                }
                if placed[bundles[bundle as usize].other_end(node) as usize] {
                    open[bundle as usize] = false;
                    entry.ahead += bundles[bundle as usize].size();
                    entry.backward.extend((bundle != spanning).then_some(bundle));
                } else {
                    frontier.push(bundle);
                }
            }
            entries.push(entry);
        }
        for position in (1..entries.len()).rev() {
            entries[position - 1].ahead += entries[position].ahead;
        }
        (!entries.is_empty()).then_some(Sequence { entries })
    }
}
