"""The benchmark of docs/benchmarks/scale.md."""
