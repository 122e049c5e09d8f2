"""Saved graphs and collections."""
