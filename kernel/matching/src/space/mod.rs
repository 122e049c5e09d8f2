//! The candidate space: all that the search needs to know of the graph.
//!
//! Pattern nodes that can want the same graph node form a *class*. A class numbers its graph nodes from
//! 0, and every set in the search holds such numbers, so sets of rivals can be intersected directly.
//! A *row* is such a set: the candidates of `w` that lie next to one candidate of `u`.

mod flood;
mod refine;
mod region;
mod rows;
mod shape;

use nearmatch_base::Ticker;

use crate::cpu::{Common, Cpu};
use crate::set::Set;
use crate::{Failure, Search};
use shape::Shape;

/// A bundle, seen from one end.
#[derive(Clone, Copy, Debug)]
pub struct Arc {
    pub to: usize,
    /// What its absence costs.
    pub size: usize,
    /// Whether it can never be absent.
    pub firm: bool,
    /// Its first row, counted from the first row of a candidate.
    pub offset: usize,
    /// Row `i` of these holds the neighbours that keep some of the bundle and miss at most `i`.
    pub layers: usize,
    /// The position of the arc whose rows these are. Arcs that would have the same rows share them.
    pub source: usize,
    /// Its first dense row. Those go by layer and then by member of the class, whose number is `width`.
    /// Arcs of one kind between two classes share them, so they also hold the candidates of other arcs.
    pub shared: usize,
    pub width: usize,
}

/// Two nodes joined by one relationship.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub from: usize,
    pub to: usize,
    /// The [`Arc::offset`] there, and back.
    pub offsets: [usize; 2],
    /// Likewise the [`Arc::source`].
    pub sources: [usize; 2],
    /// Likewise the [`Arc::shared`].
    pub shared: [usize; 2],
}

impl Pair {
    #[inline(always)]
    pub fn reversed(self) -> Self {
        let swapped = |[there, back]: [usize; 2]| [back, there];
        let [offsets, sources, shared] = [self.offsets, self.sources, self.shared].map(swapped);
        Self { from: self.to, to: self.from, offsets, sources, shared }
    }
}

#[derive(Debug, Default)]
pub struct Role {
    pub class: usize,
    /// The other pattern nodes that share a candidate with this one.
    pub rivals: Set,
    /// The pattern nodes of its class, itself included.
    pub classmates: Set,
    /// The neighbours to which it has several relationships, or another kind than to their first classmate.
    pub irregular: Set,
    arcs: std::ops::Range<usize>,
    /// Where its entries start in `first_rows` and `loops_missed`, which go by a class's numbers.
    table: usize,
}

#[derive(Debug, Default)]
pub struct Space {
    pub roles: Vec<Role>,
    pub around: Vec<Set>,
    /// The pattern nodes that have self-loops.
    pub looped: Set,
    /// Where each class starts in `members`.
    class_starts: Vec<usize>,
    /// The graph nodes of each class, ascending.
    members: Vec<u32>,
    arcs: Vec<Arc>,
    first_rows: Vec<u32>,
    loops_missed: Vec<u8>,
    /// Row `u` holds the candidates of pattern node `u`. The candidates' own rows follow.
    row_starts: Vec<u32>,
    pub entries: Vec<u32>,
    /// How many dense rows there would be.
    pub shared_rows: usize,
    /// Whether all arcs from one class to another share their dense rows.
    pub is_uniform: bool,
}

impl Space {
    /// Returns `None` if some pattern node has no candidate.
    pub fn new(search: &Search, ticker: &Ticker) -> Result<Option<Self>, Failure> {
        match Common::detect() {
            Some(cpu) => cpu.run(
                #[inline(always)]
                || Self::build(search, ticker),
            ),
            None => Self::build(search, ticker),
        }
    }

    #[inline(always)]
    fn build(search: &Search, ticker: &Ticker) -> Result<Option<Self>, Failure> {
        let (query, shape) = (search.query, Shape::new(search.query, search.budget));
        let everyone = Set::below(query.nodes.len());
        let mut region = flood::flood(search, &shape, ticker)?;
        if region.covered() != everyone {
            return Ok(None);
        }
        region.level_alike_nodes(query);
        region.tie(query, &shape, ticker)?;
        refine::refine(search, &shape, &mut region, ticker)?;
        if region.covered() != everyone {
            return Ok(None);
        }
        let mut space = Self { around: query.around.clone(), ..Self::default() };
        let locals = space.form_classes(&region);
        space.add_rows(search, &shape, &region, &locals, ticker)?;
        Ok(Some(space))
    }

    pub fn everyone(&self) -> Set {
        Set::below(self.roles.len())
    }

    /// Those of some unmapped nodes that are not loose: they have a self-loop, or a neighbour among them.
    #[inline(always)]
    pub fn inner(&self, nodes: Set) -> Set {
        let mut joined = self.looped;
        for u in nodes {
            joined |= self.around[u];
        }
        joined & nodes
    }

    /// The nodes among `nodes` that have to be counted together with `start`: those joined to it, and
    /// rivals for which `collide` holds. `inner` is as [`Space::inner`] gives it.
    #[inline(always)]
    pub fn entangled(
        &self,
        start: usize,
        nodes: Set,
        inner: Set,
        mut collide: impl FnMut(usize, usize) -> bool,
    ) -> Set {
        let piece = |u: usize| {
            if inner.has(u) { (inner & nodes).reach(Set::of(u), &self.around) } else { Set::of(u) }
        };
        let mut found = piece(start);
        let mut queue = found;
        while !queue.is_empty() && found != nodes {
            let u = queue.first();
            queue = queue.without(u);
            for rival in self.roles[u].rivals & (nodes - found) {
                if !found.has(rival) && collide(u, rival) {
                    let piece = piece(rival);
                    (found, queue) = (found | piece, queue | piece);
                }
            }
        }
        found
    }

    /// If `nodes` are two without self-loops, joined by one relationship: that relationship.
    #[inline(always)]
    pub fn plain_pair(&self, nodes: Set) -> Option<Pair> {
        let from = nodes.first();
        let other = nodes.without(from);
        if !other.is_single() || !self.around[from].meets(other) || nodes.meets(self.looped) {
            return None;
        }
        let to = other.first();
        let arcs = [self.arc(from, to), self.arc(to, from)];
        let (offsets, sources) = (arcs.map(|arc| arc.offset), arcs.map(|arc| arc.source));
        (arcs[0].size == 1).then_some(Pair { from, to, offsets, sources, shared: arcs.map(|arc| arc.shared) })
    }

    /// The arc from `u` to its neighbour `w`.
    #[inline(always)]
    pub fn arc(&self, u: usize, w: usize) -> &Arc {
        &self.arcs[self.roles[u].arcs.start + (self.around[u] & Set::below(w)).len()]
    }

    /// An image of `u`, as a number below [`Space::member_count`] that no other class has.
    #[inline(always)]
    pub fn member(&self, u: usize, image: u32) -> u32 {
        self.class_starts[self.roles[u].class] as u32 + image
    }

    pub fn member_count(&self) -> usize {
        self.members.len()
    }

    pub fn classes(&self) -> usize {
        self.class_starts.len() - 1
    }

    /// The graph nodes of a class, by their numbers.
    #[inline(always)]
    pub fn members(&self, class: usize) -> &[u32] {
        &self.members[self.class_starts[class]..self.class_starts[class + 1]]
    }

    pub fn widest_class(&self) -> usize {
        (0..self.classes()).map(|class| self.members(class).len()).max().unwrap_or(0)
    }

    pub fn candidate_count(&self) -> usize {
        self.row_starts[self.roles.len()] as usize
    }

    #[inline(always)]
    pub fn arcs(&self, u: usize) -> &[Arc] {
        &self.arcs[self.roles[u].arcs.clone()]
    }

    /// The first row of candidate `v` of `u`.
    #[inline(always)]
    pub fn first_row(&self, u: usize, v: u32) -> usize {
        self.first_rows[self.roles[u].table + v as usize] as usize
    }

    /// For a pattern of several nodes, whose candidates all have rows of their own.
    #[inline(always)]
    pub fn is_candidate(&self, u: usize, v: u32) -> bool {
        self.first_row(u, v) != self.roles.len()
    }

    #[inline(always)]
    pub fn loops_missed(&self, u: usize, v: u32) -> usize {
        if self.looped.has(u) { self.loops_missed[self.roles[u].table + v as usize].into() } else { 0 }
    }

    /// The most neighbours that one row of a candidate has.
    pub fn longest_row(&self) -> usize {
        self.row_starts[self.roles.len()..].windows(2).map(|row| row[1] - row[0]).max().unwrap_or(0) as usize
    }

    /// Where a row lies in `entries`.
    #[inline(always)]
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.row_starts[row] as usize..self.row_starts[row + 1] as usize
    }

    /// The node that the search maps first: one with few candidates and many relationships.
    pub fn root(&self) -> usize {
        self.root_among(self.everyone())
    }

    pub fn root_among(&self, nodes: Set) -> usize {
        let weight = |u: usize| self.span(u).len() as f32 / (self.around[u].len() as f32 + 0.5);
        nodes.into_iter().min_by(|&a, &b| weight(a).total_cmp(&weight(b))).unwrap_or(0)
    }

    /// The class of a graph node and its number there, if it is a candidate.
    pub fn locate(&self, node: u32) -> Option<(usize, u32)> {
        (0..self.classes())
            .find_map(|class| Some((class, self.members(class).binary_search(&node).ok()? as u32)))
    }

    /// Prices each required relationship, which must be a bundle of its own, beyond the budget.
    pub fn require(&mut self, search: &Search) {
        for fit in search.query.relationships.iter().filter(|fit| fit.required) {
            for (u, w) in [(fit.source, fit.target), (fit.target, fit.source)] {
                let arc = self.roles[u].arcs.start + (self.around[u] & Set::below(w)).len();
                self.arcs[arc].size = search.budget + 1;
                self.roles[u].irregular |= Set::of(w);
            }
        }
    }
}
