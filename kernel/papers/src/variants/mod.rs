//! What SAPPER and SASUM do with one variant of the pattern: match it exactly, or derive its table of
//! embeddings from that of a smaller one. A table is mappings, row by row.

mod derive;
mod exact;
mod filter;
mod variant;

pub use derive::{extended, having, lacking_just};
pub use exact::{Exact, Table};
pub use filter::NodeFilter;
pub use variant::Variant;
