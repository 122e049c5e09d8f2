"""Types of the bindings in kernel/python/src/pars.rs."""
