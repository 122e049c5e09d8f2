"""Counting without visiting: exact counts beside ESCAPE, SCOPE and GraphPi, and estimates."""
