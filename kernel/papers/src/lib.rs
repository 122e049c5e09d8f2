//! The inner loops of TreeSpan, SAPPER and SASUM. Their planning is in `engine/matching/`.

pub mod bloom;
pub mod candidates;
mod mapping_rules;
pub mod neighbourhoods;
pub mod treespan;
pub mod variants;
