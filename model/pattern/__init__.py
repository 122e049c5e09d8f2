"""Patterns, and what follows from their shape: cycles and symmetries."""

from nearmatch.model.pattern.pattern import Pattern, PatternNode, PatternPath, PatternRelationship
from nearmatch.model.warning import PatternWarning

__all__ = ["Pattern", "PatternNode", "PatternPath", "PatternRelationship", "PatternWarning"]
