"""Substructure search: `auto`, and GrafD."""
