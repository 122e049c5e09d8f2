//! Maximum bipartite matching by augmenting paths (Kuhn's algorithm).
//!
//! The searches use it to give each pattern relationship (left) its own graph relationship (right). An
//! augmenting path never unmatches a left vertex, so adding them in order gives a maximum matching that,
//! of all such, covers the earliest ones.

struct Pair {
    left: usize,
    right: usize,
    /// Whether a search has been here since the matching last changed. If so, this is a dead end.
    visited: bool,
}

pub struct BipartiteMatching<F> {
    neighbours: F,
    /// Ascending by `right`. Only matched vertices take memory, so a side may be huge or sparse.
    pairs: Vec<Pair>,
}

impl<F: Fn(usize) -> I, I: Iterator<Item = usize>> BipartiteMatching<F> {
    /// `neighbours` gives the right vertices that a left one may have, the preferred ones first.
    pub fn new(neighbours: F) -> Self {
        Self { neighbours, pairs: Vec::new() }
    }

    /// Adds each of `lefts` in turn.
    pub fn maximum(lefts: impl IntoIterator<Item = usize>, neighbours: F) -> Self {
        let mut matching = Self::new(neighbours);
        for left in lefts {
            matching.add(left);
        }
        matching
    }

    /// Matches `left` with its first free neighbour, or else moves others. Returns whether it could.
    pub fn add(&mut self, left: usize) -> bool {
        let added = self.augment(left);
        if added {
            self.pairs.iter_mut().for_each(|pair| pair.visited = false);
        }
        added
    }

    /// The matched `(left, right)`, ascending by `right`.
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.pairs.iter().map(|pair| (pair.left, pair.right))
    }

    pub fn partner(&self, left: usize) -> Option<usize> {
        self.pairs.iter().find(|pair| pair.left == left).map(|pair| pair.right)
    }

    /// Moves each matched left vertex, in ascending order, to its first neighbour that leaves the later
    /// ones matched. The result is the lexicographically least matching of the same left vertices.
    pub fn into_least(mut self) -> Self {
        let mut from = 0;
        while let Some(left) = self.pairs.iter().map(|pair| pair.left).filter(|&left| left >= from).min() {
            self.pairs.retain(|pair| pair.left != left);
            self.pairs.iter_mut().for_each(|pair| pair.visited = pair.left < left);
            (self.neighbours)(left).any(|right| self.take(left, right));
            from = left + 1;
        }
        self.pairs.iter_mut().for_each(|pair| pair.visited = false);
        self
    }

    fn position(&self, right: usize) -> Result<usize, usize> {
        self.pairs.binary_search_by_key(&right, |pair| pair.right)
    }

    fn augment(&mut self, left: usize) -> bool {
        match (self.neighbours)(left).find(|&right| self.position(right).is_err()) {
            Some(free) => self.take(left, free),
            None => (self.neighbours)(left).any(|right| self.take(left, right)),
        }
    }

    /// Matches `left` with `right`, if that is free or its partner can move.
    fn take(&mut self, left: usize, right: usize) -> bool {
        if let Ok(at) = self.position(right)
            && (std::mem::replace(&mut self.pairs[at].visited, true) || !self.augment(self.pairs[at].left))
        {
            return false;
        }
        match self.position(right) {
            Ok(at) => self.pairs[at].left = left,
            Err(at) => self.pairs.insert(at, Pair { left, right, visited: false }),
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE: usize = 4;

    #[test]
    fn every_small_graph_gets_the_largest_earliest_and_least_matching() {
        // Every injective choice of a right vertex, or none, per left vertex.
        let digit = |code: usize, left: usize| code / (SIDE + 1).pow(left as u32) % (SIDE + 1);
        let mut choices: Vec<[Option<usize>; SIDE]> = (0..(SIDE + 1).pow(SIDE as u32))
            .map(|code| std::array::from_fn(|left| digit(code, left).checked_sub(1)))
            .collect();
        choices.retain(|c| (0..SIDE).all(|left| c[left].is_none() || !c[..left].contains(&c[left])));
        choices.sort_by_key(|c| (c.iter().filter(|r| r.is_none()).count(), c.map(|r| r.is_none()), *c));

        for edges in 0..1usize << (SIDE * SIDE) {
            let has = move |left: usize, right: usize| edges >> (left * SIDE + right) & 1 == 1;
            let best = choices.iter().find(|c| (0..SIDE).all(|left| c[left].is_none_or(|r| has(left, r))));
            let matching =
                BipartiteMatching::maximum(0..SIDE, |left| (0..SIDE).filter(move |&r| has(left, r)));
            assert!(matching.pairs().all(|(left, right)| has(left, right)));
            let least = matching.into_least();
            assert_eq!(Some(&std::array::from_fn(|left| least.partner(left))), best);
        }
    }
}
