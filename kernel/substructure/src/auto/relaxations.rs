//! The connected parts of a query that lack few relationships.
//!
//! A bundle of `s` relationships becomes `s` *rungs*: rung `j` holds between two nodes if at least `j`
//! of the bundle can be kept there. Rungs are tested apart from each other, and a relaxation is a set of
//! them that takes each bundle's from the bottom up. Every connected part is a larger connected part
//! less one rung, so each level comes from the one before.

use nearmatch_base::{Stopped, Ticker};

use crate::Shape;

/// A set of rungs.
pub type Rungs = u128;

#[derive(Clone, Copy, Debug)]
pub struct Rung {
    pub bundle: u32,
    /// From 1.
    pub height: u32,
    pub ends: [u32; 2],
}

pub struct Ladder {
    pub rungs: Vec<Rung>,
    /// Per node, the rungs that touch it.
    pub around: Vec<Rungs>,
}

pub fn each(mut rungs: Rungs) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (rungs != 0).then(|| rungs.trailing_zeros() as usize)?;
        rungs &= rungs - 1;
        Some(lowest)
    })
}

impl Ladder {
    /// `None` if the query has too many relationships for a set of rungs.
    pub fn new(shape: &Shape) -> Option<Self> {
        if shape.size() > Rungs::BITS {
            return None;
        }
        let mut ladder = Self { rungs: Vec::new(), around: vec![0; shape.node_count()] };
        for (position, bundle) in (0..).zip(&shape.bundles) {
            for height in 1..=bundle.size() {
                for end in bundle.ends {
                    ladder.around[end as usize] |= 1 << ladder.rungs.len();
                }
                ladder.rungs.push(Rung { bundle: position, height, ends: bundle.ends });
            }
        }
        Some(ladder)
    }

    fn touching(&self, rung: usize) -> Rungs {
        let [a, b] = self.rungs[rung].ends;
        self.around[a as usize] | self.around[b as usize]
    }

    /// The component of `within` that holds its lowest rung.
    fn component(&self, within: Rungs) -> Rungs {
        let mut reached = within & within.wrapping_neg();
        let mut fresh = reached;
        while fresh != 0 {
            fresh = each(fresh).fold(0, |near, rung| near | self.touching(rung)) & within & !reached;
            reached |= fresh;
        }
        reached
    }

    fn stays_connected(&self, part: Rungs, rung: usize) -> bool {
        let rest = part & !(1 << rung);
        let leaf = self.rungs[rung].ends.iter().any(|&end| self.around[end as usize] & rest == 0);
        leaf || self.component(rest) == rest
    }

    /// Per number of missing relationships, the relaxations that keep at least one. The list ends at
    /// `max_missing`, or before the level that would bring the total above `most`.
    pub fn relaxations(
        &self,
        max_missing: u32,
        most: usize,
        ticker: &Ticker,
    ) -> Result<Vec<Vec<Rungs>>, Stopped> {
        let size = self.rungs.len() as u32;
        let mut unseen = (0..size).fold(0, |all: Rungs, rung| all | 1 << rung);
        let mut components = Vec::new();
        while unseen != 0 {
            components.push(self.component(unseen));
            unseen &= !components[components.len() - 1];
        }
        let (mut levels, mut total) = (Vec::<Vec<Rungs>>::new(), 0);
        for missing in 0..size.min(max_missing.saturating_add(1)) {
            let mut level: Vec<_> =
                components.iter().copied().filter(|part| part.count_ones() == size - missing).collect();
            for &part in levels.last().into_iter().flatten() {
                ticker.tick(self.rungs.len() * self.rungs.len())?;
                let below_another = |rung: usize| {
                    self.rungs
                        .get(rung + 1)
                        .is_some_and(|next| next.height > 1 && part >> (rung + 1) & 1 == 1)
                };
                let spare = |&rung: &usize| !below_another(rung) && self.stays_connected(part, rung);
                level.extend(each(part).filter(spare).map(|rung| part & !(1 << rung)));
                if level.len() > most * (missing as usize + 1) {
                    return Ok(levels); // each is made at most `missing` times
                }
            }
            level.sort_unstable();
            level.dedup();
            total += level.len();
            if total > most {
                break;
            }
            levels.push(level);
        }
        Ok(levels)
    }
}
