"""Types of the bindings in kernel/python/src/substructure.rs."""
