"""Patterns, and what follows from their shape: cycles and symmetries."""

from nearmatch.model.pattern.pattern import Pattern, PatternNode, PatternRelationship
from nearmatch.model.warning import PatternWarning

__all__ = ["Pattern", "PatternNode", "PatternRelationship", "PatternWarning"]
