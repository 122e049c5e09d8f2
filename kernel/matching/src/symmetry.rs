//! Keeping one mapping, the least, of those that differ by a symmetry of the pattern.

use nearmatch_base::ABSENT;

use crate::set::Set;

/// A stabiliser chain, as `model/pattern/symmetry.py` describes it. The default has no symmetry.
#[derive(Clone, Debug, Default)]
pub struct Symmetry {
    /// Ascending by `u`: a node `u`, and a permutation that fixes the nodes before `u` and moves `u`.
    moves: Vec<(usize, Vec<usize>)>,
}

impl Symmetry {
    /// Takes the chain's permutations. The node that each one belongs to is the first that it moves.
    pub fn new(permutations: Vec<Vec<usize>>) -> Self {
        let owned = |moved: Vec<usize>| Some(((0..moved.len()).find(|&u| moved[u] != u)?, moved));
        let mut moves: Vec<_> = permutations.into_iter().filter_map(owned).collect();
        moves.sort();
        Self { moves }
    }

    pub fn is_trivial(&self) -> bool {
        self.moves.is_empty()
    }

    /// The pairs `(u, w)` such that a total mapping is the least exactly if it has `u` below `w` in all.
    pub fn precedences(&self) -> impl Iterator<Item = (usize, usize)> {
        self.moves.iter().map(|(u, moved)| (*u, moved[*u]))
    }

    /// Their product is the number of symmetries.
    pub fn orbit_sizes(&self) -> impl Iterator<Item = usize> {
        self.moves.chunk_by(|a, b| a.0 == b.0).map(|orbit| orbit.len() + 1)
    }

    /// Their product is the number of symmetries that move no node of `fixed`.
    pub fn orbit_sizes_fixing(&self, fixed: Set) -> Vec<usize> {
        let mut orbits = vec![1; self.moves.first().map_or(0, |(_, moved)| moved.len())];
        for (u, moved) in self.moves.iter().rev().filter(|(u, moved)| !fixed.has(*u) && !fixed.has(moved[*u]))
        {
            orbits[*u] += usize::from(self.can_fix(fixed, moved, u + 1, &orbits));
        }
        orbits
    }

    /// Whether `product`, followed by permutations of the nodes from `u` on, can leave `fixed` in place.
    fn can_fix(&self, fixed: Set, product: &[usize], u: usize, orbits: &[usize]) -> bool {
        if u == product.len() {
            return true;
        }
        let own = self.moves.iter().filter(|(owner, _)| *owner == u).map(|(_, moved)| Some(moved));
        let fits = |moved: &Option<&Vec<usize>>| {
            let image = product[moved.map_or(u, |moved| moved[u])];
            if fixed.has(u) { image == u } else { !fixed.has(image) }
        };
        // If one choice succeeds then a whole orbit of them does, so all but one of those can be left out.
        [None].into_iter().chain(own).filter(fits).skip(orbits[u] - 1).any(|moved| match moved {
            None => self.can_fix(fixed, product, u + 1, orbits),
            Some(moved) => {
                self.can_fix(fixed, &moved.iter().map(|&w| product[w]).collect::<Vec<_>>(), u + 1, orbits)
            }
        })
    }

    /// Whether no symmetry gives a lower mapping. An unmapped node is [`ABSENT`], and so the highest.
    pub fn is_least(&self, mapping: &[u32]) -> bool {
        if mapping.iter().filter(|&&v| v == ABSENT).count() < 2 {
            return self.precedences().all(|(u, w)| mapping[u] < mapping[w]);
        }
        !self.has_lower(mapping, mapping, 0)
    }

    /// Unmapped nodes tie, so every symmetry that keeps `variant` level with `mapping` is followed.
    fn has_lower(&self, mapping: &[u32], variant: &[u32], u: usize) -> bool {
        if u == mapping.len() || variant[u] < mapping[u] {
            return u < mapping.len();
        }
        let mut seen = vec![variant.to_vec()];
        for (_, moved) in
            self.moves.iter().filter(|(owner, moved)| *owner == u && variant[moved[u]] <= mapping[u])
        {
            let next: Vec<u32> = moved.iter().map(|&w| variant[w]).collect();
            if next[u] < mapping[u] {
                return true;
            }
            if !seen.contains(&next) {
                seen.push(next);
            }
        }
        seen.iter().any(|next| next[u] == mapping[u] && self.has_lower(mapping, next, u + 1))
    }
}
