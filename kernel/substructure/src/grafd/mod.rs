//! The inner loops of GrafD (Shang, Lin, Zhang, Yu and Wang, SIGMOD 2010).

pub mod sequence;
pub mod verify;
