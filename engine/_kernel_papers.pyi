"""Types of the bindings in kernel/python/src/papers.rs."""
