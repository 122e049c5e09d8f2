"""Similarity all-matching: `auto`, and the methods of three papers."""
