//! TreeSpan: match a few spanning trees of the pattern, and check its other relationships on the way.

mod filter;
mod search;
mod trees;

pub use filter::Filtered;
pub use search::{Emit, Listing, Outcome, Strategy, search};
pub use trees::Plan;
