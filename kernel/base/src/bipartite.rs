//! Giving pattern relationships each a graph relationship of its own: a bipartite matching.

use crate::ABSENT;

/// Grows by augmenting paths, so whoever has a place keeps one.
pub struct Seating<F> {
    fits: F,
    /// Per place, who has it, or [`ABSENT`].
    pub holders: Vec<u32>,
    tried: Vec<bool>,
}

impl<F: Fn(u32, usize) -> bool> Seating<F> {
    /// `fits` tells whether someone can have a place.
    pub fn new(places: usize, fits: F) -> Self {
        Self { fits, holders: vec![ABSENT; places], tried: vec![false; places] }
    }

    /// Finds a newcomer the first free place that fits, or else makes room. Returns whether it could.
    pub fn seat(&mut self, newcomer: u32) -> bool {
        let seated = self.augment(newcomer);
        // A place that failed to yield stays a dead end until the seating changes.
        if seated {
            self.tried.fill(false);
        }
        seated
    }

    fn augment(&mut self, wanted: u32) -> bool {
        let mut places = 0..self.holders.len();
        let free = places.clone().find(|&place| self.holders[place] == ABSENT && (self.fits)(wanted, place));
        let place = free.or_else(|| {
            places.find(|&place| {
                !self.tried[place] && (self.fits)(wanted, place) && {
                    self.tried[place] = true;
                    self.augment(self.holders[place])
                }
            })
        });
        place.inspect(|&place| self.holders[place] = wanted).is_some()
    }
}
