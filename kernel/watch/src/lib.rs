//! A graph that changes, and the matches that each change makes or ends.
