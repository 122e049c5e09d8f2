"""The benchmark of edit distance under costs, of large easy pairs, and of common subgraphs."""
