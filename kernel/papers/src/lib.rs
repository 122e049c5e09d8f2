//! The inner loops of TreeSpan, SAPPER and SASUM. Their planning is in `engine/`.

pub mod bloom;
pub mod candidates;
pub mod neighbourhoods;
mod placing;
pub mod treespan;
pub mod variants;
