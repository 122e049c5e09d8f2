//! What every search shares: the view of a graph, stopping in time, and spreading work over threads.

pub mod bipartite;
pub mod control;
pub mod graph;
pub mod job_queue;
pub mod pages;
pub mod parallel;
pub mod progress;

pub use bipartite::BipartiteMatching;
pub use control::{Control, Halt, Stopped, Ticker};
pub use graph::{ABSENT, Graph, Link};
pub use job_queue::JobQueue;
pub use parallel::spread;
pub use progress::Progress;
