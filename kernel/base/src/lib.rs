//! What every search shares: the view of a graph, stopping in time, and spreading work over threads.

pub mod control;
pub mod exchange;
pub mod graph;
pub mod pages;
pub mod parallel;
pub mod seating;

pub use control::{Control, Halt, Stopped, Ticker};
pub use exchange::Exchange;
pub use graph::{ABSENT, Graph, Link};
pub use parallel::spread;
pub use seating::Seating;
