"""The benchmark of edit distance under costs, and of large easy pairs."""
