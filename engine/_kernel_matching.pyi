"""Types of the bindings in kernel/python/src/matching.rs."""
