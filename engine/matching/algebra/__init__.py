"""Counting matches without visiting them. docs/algorithms/counting.md has the argument.

`classes` reads a task as tests of single nodes and of pairs, and `expansion` turns its count into a sum of
homomorphism counts. `decomposition` writes those as `tables`, whose cores `cliques` and `rooted` plan, and
`program` orders the work for the kernel. `sums` does all that, and runs it.
"""
