"""Evaluating a pattern's labels, types and WHERE on a graph, for the kernel."""
