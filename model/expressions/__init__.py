"""The expressions of WHERE: their trees, and their meaning on single values."""
