//! What is known of each member. It starts undecided, so a search that is cut short claims nothing.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const UNDECIDED: u32 = u32::MAX;
const TOO_FAR: u32 = u32::MAX - 1;

pub struct Verdicts(Vec<AtomicU32>);

/// The hits, nearest first and then in the collection's order, and the members left undecided.
#[derive(Debug, Default)]
pub struct Answer {
    pub members: Vec<u32>,
    pub distances: Vec<u32>,
    pub undecided: Vec<u32>,
}

impl Verdicts {
    pub fn new(members: usize) -> Self {
        Self((0..members).map(|_| AtomicU32::new(UNDECIDED)).collect())
    }

    /// Records a member's exact distance, or with `None` that it is no hit.
    #[inline]
    pub fn decide(&self, member: usize, distance: Option<u32>) {
        self.0[member].store(distance.unwrap_or(TOO_FAR), Relaxed);
    }

    pub fn into_answer(self) -> Answer {
        let mut answer = Answer::default();
        let mut by_distance: Vec<Vec<u32>> = Vec::new();
        for (member, verdict) in (0..).zip(self.0) {
            match verdict.into_inner() {
                TOO_FAR => {}
                UNDECIDED => answer.undecided.push(member),
                distance => {
                    by_distance.resize(by_distance.len().max(distance as usize + 1), Vec::new());
                    by_distance[distance as usize].push(member);
                }
            }
        }
        for (distance, members) in (0..).zip(by_distance) {
            answer.members.extend(members);
            answer.distances.resize(answer.members.len(), distance);
        }
        answer
    }
}
