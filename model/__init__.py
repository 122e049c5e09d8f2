"""Graphs, collections, patterns, results and errors. Imports no other layer."""
