"""Cypher's dates, times and durations."""
