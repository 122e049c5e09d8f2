//! The inner loops of GrafD (Shang, Lin, Zhang, Yu and Wang, SIGMOD 2010).

pub mod common;
pub mod feature;
pub mod index;
pub mod mining;
pub mod probe;
pub mod sequence;
pub mod verify;
