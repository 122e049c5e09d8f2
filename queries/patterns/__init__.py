"""Patterns from text and from graphs."""
