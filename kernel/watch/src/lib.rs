//! A graph that changes, and the matches that each change makes or ends.
//!
//! An edit is handled in two steps. [`search`] finds the mappings that it may affect, by growing them from
//! the elements that it touches, once before it is made and once after. [`judge`] then says what matches each
//! of those has in either state, with the code that defines a match for every other query. So the search only
//! has to miss none, and knows little of the options. `docs/algorithms/watching.md` has the argument.

mod adjacency;
mod judge;
mod marks;
mod ordered;
pub mod pattern;
mod plan;
mod search;
pub mod store;
mod watcher;

pub use judge::Matches;
pub use watcher::{Call, Found, Options, Outcome, Rank, Watcher};

use nearmatch_base::Stopped;

/// Why an edit was not made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// [`nearmatch_base::Control::halted`] has the reason.
    Stopped,
    /// It affects more mappings than there is memory for.
    TooLarge,
}

impl From<Stopped> for Failure {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}
