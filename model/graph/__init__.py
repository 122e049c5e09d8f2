"""Graphs and collections, and the arrays that they are held in."""

from nearmatch.model.graph.graph import Graph, as_graph, is_subgraph

__all__ = ["Graph", "as_graph", "is_subgraph"]
