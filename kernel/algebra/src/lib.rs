//! Counting by sums over tree decompositions.
