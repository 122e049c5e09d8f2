"""Types of the bindings in kernel/python/src/editing.rs."""
