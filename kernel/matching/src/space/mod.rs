//! The candidate space: all that the search needs to know of the graph.
//!
//! Pattern nodes that can want the same graph node form a *class*. A class numbers its graph nodes from
//! 0, and every set in the search holds such numbers, so sets of rivals can be intersected directly.
//! A *row* is such a set: the candidates of `w` that lie next to one candidate of `u`.

mod flood;
mod refine;
mod region;
mod shape;

use nearmatch_base::Ticker;

use crate::set::Set;
use crate::{Failure, Search};
use region::Region;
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
}

#[derive(Debug, Default)]
pub struct Role {
    pub class: usize,
    /// The other pattern nodes that share a candidate with this one.
    pub rivals: Set,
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
}

impl Space {
    /// Returns `None` if some pattern node has no candidate.
    pub fn new(search: &Search, ticker: &Ticker) -> Result<Option<Self>, Failure> {
        let (query, shape) = (search.query, Shape::new(search.query, search.budget));
        let everyone = Set::below(query.nodes.len());
        let mut region = flood::flood(search, &shape, ticker)?;
        if region.covered() != everyone {
            return Ok(None);
        }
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

    /// Returns the local number, in `region`, of each entry of `members`.
    fn form_classes(&mut self, region: &Region) -> Vec<u32> {
        let mut rivals = vec![Set::EMPTY; self.around.len()];
        for &roles in region.roles.iter().filter(|roles| !roles.is_single()) {
            roles.into_iter().for_each(|u| rivals[u] |= roles.without(u));
        }
        self.roles = rivals.iter().map(|&rivals| Role { rivals, ..Role::default() }).collect();
        let (mut left, mut classes) = (Set::below(rivals.len()), 0);
        while !left.is_empty() {
            let class = left.reach(Set::of(left.first()), &rivals);
            class.into_iter().for_each(|u| self.roles[u].class = classes);
            left -= class;
            classes += 1;
        }

        let alive = (0u32..).zip(&region.roles).filter(|(_, roles)| !roles.is_empty());
        let mut keyed: Vec<(u64, u32)> = alive
            .map(|(local, roles)| {
                (
                    (self.roles[roles.first()].class as u64) << 32 | u64::from(region.nodes[local as usize]),
                    local,
                )
            })
            .collect();
        keyed.sort_unstable_by_key(|entry| entry.0);
        self.class_starts = (0..=classes as u64).map(|c| keyed.partition_point(|e| e.0 >> 32 < c)).collect();
        self.members = keyed.iter().map(|entry| entry.0 as u32).collect();
        keyed.iter().map(|entry| entry.1).collect()
    }

    fn add_rows(
        &mut self,
        search: &Search,
        shape: &Shape,
        region: &Region,
        locals: &[u32],
        ticker: &Ticker,
    ) -> Result<(), Failure> {
        let query = search.query;
        let of_class = |class: usize| &locals[self.class_starts[class]..self.class_starts[class + 1]];
        let mut numbers = vec![0; region.nodes.len()];
        for class in 0..self.class_starts.len() - 1 {
            (0u32..).zip(of_class(class)).for_each(|(number, &local)| numbers[local as usize] = number);
        }
        self.row_starts.push(0);
        for (u, role) in self.roles.iter().enumerate() {
            let candidates =
                of_class(role.class).iter().filter(|&&local| region.roles[local as usize].has(u));
            self.entries.extend(candidates.map(|&local| numbers[local as usize]));
            self.row_starts.push(self.entries.len() as u32);
        }

        let most_words = (search.space_bytes / 4).min(1 << 31);
        let (mut bundles, mut near) = (Vec::new(), Vec::new());
        for (u, role) in self.roles.iter_mut().enumerate() {
            bundles.clear();
            let mut offset = 0;
            for to in query.around[u] {
                let bundle = &query.bundles[query.bundle_between(u, to).expect("neighbours share a bundle")];
                let layers = bundle.size.min(search.budget + 1);
                self.arcs.push(Arc { to, size: bundle.size, firm: shape.firm[u].has(to), offset, layers });
                let single = (bundle.size == 1).then(|| query.members(bundle)[0]);
                bundles.push((bundle, single.and_then(|r| shape.exact_bit(query, r, u))));
                offset += layers;
            }
            role.arcs = self.arcs.len() - bundles.len()..self.arcs.len();
            role.table = self.first_rows.len();
            let class = of_class(role.class);
            self.first_rows.resize(role.table + class.len(), 0);
            if query.bundle_between(u, u).is_some() {
                self.looped |= Set::of(u);
                self.loops_missed.resize(role.table, 0);
                let missed = |&local: &u32| {
                    let v = region.nodes[local as usize];
                    query.missing_between(u, v, u, v).map_or(u8::MAX, |missed| missed.min(255) as u8)
                };
                self.loops_missed.extend(class.iter().map(missed));
            }

            for entry in self.row_starts[u]..self.row_starts[u + 1] {
                let number = self.entries[entry as usize] as usize;
                let (local, v) = (class[number] as usize, region.nodes[class[number] as usize]);
                self.first_rows[role.table + number] = self.row_starts.len() as u32 - 1;
                near.clear();
                let with_roles =
                    region.ties(local).iter().map(|tie| (*tie, region.roles[tie.local as usize]));
                near.extend(with_roles.filter(|(_, roles)| roles.meets(query.around[u])));
                ticker.tick(region.ties(local).len() + offset * (2 + near.len()))?;
                for (arc, &(bundle, bit)) in self.arcs[role.arcs.clone()].iter().zip(&bundles) {
                    for missed in 0..arc.layers {
                        let serves = |tie: &region::Tie| match bit {
                            Some(bit) => tie.kinds & bit != 0,
                            None => {
                                let slots = query.graph.between(v, region.nodes[tie.local as usize]);
                                query.served(bundle, u, slots) + missed >= arc.size
                            }
                        };
                        let row = near.iter().filter(|(tie, roles)| roles.has(arc.to) && serves(tie));
                        self.entries.extend(row.map(|(tie, _)| numbers[tie.local as usize]));
                        self.row_starts.push(self.entries.len() as u32);
                    }
                    if self.entries.len() + self.row_starts.len() + self.first_rows.len() > most_words {
                        return Err(Failure::SpaceTooLarge);
                    }
                }
            }
        }
        Ok(())
    }

    pub fn everyone(&self) -> Set {
        Set::below(self.roles.len())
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

    #[inline(always)]
    pub fn loops_missed(&self, u: usize, v: u32) -> usize {
        if self.looped.has(u) { self.loops_missed[self.roles[u].table + v as usize].into() } else { 0 }
    }

    pub fn rows(&self) -> usize {
        self.row_starts.len() - 1
    }

    /// Where a row lies in `entries`.
    #[inline(always)]
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.row_starts[row] as usize..self.row_starts[row + 1] as usize
    }

    /// The node that the search maps first: one with few candidates and many relationships.
    pub fn root(&self) -> usize {
        let power = crate::knob("ROOT", 1.0);
        let weight = |u: usize| self.span(u).len() as f32 / (self.around[u].len() as f32 + 0.5).powf(power);
        (0..self.roles.len()).min_by(|&a, &b| weight(a).total_cmp(&weight(b))).unwrap_or(0)
    }
}
