//! From the region's candidates to the space's classes and rows.

use nearmatch_base::Ticker;

use super::region::Region;
use super::shape::Shape;
use super::{Arc, Role, Space};
use crate::set::Set;
use crate::{Failure, Search};

impl Space {
    /// Returns the local number, in `region`, of each entry of `members`.
    pub(super) fn form_classes(&mut self, region: &Region) -> Vec<u32> {
        let mut rivals = vec![Set::EMPTY; self.around.len()];
        for &roles in region.roles.iter().filter(|roles| !roles.is_single()) {
            roles.into_iter().for_each(|u| rivals[u] |= roles.without(u));
        }
        self.roles = rivals.iter().map(|&rivals| Role { rivals, ..Role::default() }).collect();
        let (mut left, mut classes) = (Set::below(rivals.len()), 0);
        while !left.is_empty() {
            let class = left.reach(Set::of(left.first()), &rivals);
            class
                .into_iter()
                .for_each(|u| (self.roles[u].class, self.roles[u].classmates) = (classes, class));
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

    /// Per pattern node, the first one with the same candidates.
    fn kin(&self) -> Vec<usize> {
        let same = |u: usize, w: usize| self.entries[self.span(u)] == self.entries[self.span(w)];
        let first = |u: usize| (self.roles[u].rivals & Set::below(u)).into_iter().find(|&w| same(u, w));
        (0..self.roles.len()).map(|u| first(u).unwrap_or(u)).collect()
    }

    #[inline(always)]
    pub(super) fn add_rows(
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
            ticker.tick(2 * of_class(role.class).len())?;
            let candidates =
                of_class(role.class).iter().filter(|&&local| region.roles[local as usize].has(u));
            self.entries.extend(candidates.map(|&local| numbers[local as usize]));
            self.row_starts.push(self.entries.len() as u32);
        }

        // A member of the class that is no candidate gets these empty rows.
        let (no_rows, end) = (self.row_starts.len() as u32 - 1, self.entries.len() as u32);
        let layers = |u: usize, w| {
            query.bundle_between(u, w).map_or(0, |b| query.bundles[b].size.min(search.budget + 1))
        };
        let widest =
            (0..self.roles.len()).map(|u| query.around[u].into_iter().map(|w| layers(u, w)).sum()).max();
        self.row_starts.extend(std::iter::repeat_n(end, widest.unwrap_or(0)));

        let most_words = (search.space_bytes / 4).min(1 << 31);
        let (kin, mut near) = (self.kin(), Vec::new());
        // Per arc: its bundle, and the one kind that decides whether a slot serves it.
        let mut bundles = Vec::with_capacity(2 * query.bundles.len());
        for u in 0..self.roles.len() {
            let first = self.arcs.len();
            let mut offset = 0;
            for to in query.around[u] {
                let bundle = &query.bundles[query.bundle_between(u, to).expect("neighbours share a bundle")];
                let layers = layers(u, to);
                let (firm, source) = (shape.firm[u].has(to), self.arcs.len());
                self.arcs.push(Arc {
                    to,
                    size: bundle.size,
                    firm,
                    offset,
                    layers,
                    source,
                    shared: 0,
                    width: 0,
                });
                let single = (bundle.size == 1).then(|| query.members(bundle)[0]);
                bundles.push((bundle, single.and_then(|r| shape.exact_bit(query, r, u))));
                offset += layers;
            }
            self.roles[u].arcs = first..self.arcs.len();
            let looped = query.bundle_between(u, u).is_some();
            let sort = |arc: usize, arcs: &[Arc]| Some((kin[arcs[arc].to], bundles[arc].1?));
            if kin[u] != u && !looped && share_rows(&mut self.roles, &mut self.arcs, kin[u], u, sort) {
                continue;
            }
            let role = &mut self.roles[u];
            role.table = self.first_rows.len();
            let class = of_class(role.class);
            self.first_rows.resize(role.table + class.len(), no_rows);
            if looped {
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
                for (arc, &(bundle, bit)) in self.arcs[role.arcs.clone()].iter().zip(&bundles[first..]) {
                    for missed in 0..arc.layers {
                        // Written whether it belongs or not, and kept if it does, to spare a branch.
                        let mut end = self.entries.len();
                        self.entries.resize(end + near.len(), 0);
                        for (tie, roles) in &near {
                            self.entries[end] = numbers[tie.local as usize];
                            end += usize::from(match bit {
                                Some(bit) => roles.has(arc.to) & (tie.kinds & bit != 0),
                                None => {
                                    let slots = || query.graph.between(v, region.nodes[tie.local as usize]);
                                    roles.has(arc.to)
                                        && query.count_assignable(bundle, u, slots()) + missed >= arc.size
                                }
                            });
                        }
                        self.entries.truncate(end);
                        self.row_starts.push(self.entries.len() as u32);
                    }
                    if self.entries.len() + self.row_starts.len() + self.first_rows.len() > most_words {
                        return Err(Failure::SpaceTooLarge);
                    }
                }
            }
        }
        self.share_dense_rows(|arc| bundles[arc].1);
        Ok(())
    }

    /// `kind` gives, for an arc of one relationship, the one kind that decides whether a slot serves it.
    fn share_dense_rows(&mut self, kind: impl Fn(usize) -> Option<u32>) {
        self.shared_rows = self.roles.len();
        // Per class that the arcs lead to: the class that they come from, their kind, and their rows.
        let mut known = vec![Vec::new(); self.classes()];
        for u in 0..self.roles.len() {
            let (class, arcs) = (self.roles[u].class, self.roles[u].arcs.clone());
            let width = self.members(class).len();
            for index in arcs.clone() {
                let Arc { to, layers, size, .. } = self.arcs[index];
                let (known, sort) = (&mut known[self.roles[to].class], kind(index).map(|kind| (class, kind)));
                let shared = known.iter().find(|(other, _)| Some(*other) == sort).map(|&(_, rows)| rows);
                let shared = shared.unwrap_or_else(|| {
                    known.extend(sort.map(|sort| (sort, self.shared_rows)));
                    self.shared_rows += layers * width;
                    self.shared_rows - layers * width
                });
                (self.arcs[index].shared, self.arcs[index].width) = (shared, width);
                let first = (self.around[u] & self.roles[to].classmates).first();
                if size > 1 || self.arc(u, first).shared != shared {
                    self.roles[u].irregular |= Set::of(to);
                }
            }
        }
        self.is_uniform = (0..self.arcs.len()).all(|arc| kind(arc).is_some() && kind(arc) == kind(0));
    }
}

/// Gives `u` the rows of `owner`, which has the same candidates, if it has an arc of each `sort` that `u` has.
fn share_rows(
    roles: &mut [Role],
    arcs: &mut [Arc],
    owner: usize,
    u: usize,
    sort: impl Fn(usize, &[Arc]) -> Option<(usize, u32)>,
) -> bool {
    let like =
        |arc| sort(arc, arcs).and_then(|own| roles[owner].arcs.clone().find(|&a| sort(a, arcs) == Some(own)));
    let Some(sources) = roles[u].arcs.clone().map(like).collect::<Option<Vec<_>>>() else { return false };
    for (arc, source) in roles[u].arcs.clone().zip(sources) {
        (arcs[arc].offset, arcs[arc].source) = (arcs[source].offset, source);
    }
    roles[u].table = roles[owner].table;
    true
}
