"""Patterns with conditions on times and amounts, beside SQL joins, graph databases and plain programs."""
