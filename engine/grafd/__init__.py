"""GrafD."""
