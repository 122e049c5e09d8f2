"""SAPPER."""
