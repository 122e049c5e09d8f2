"""Estimating counts by sampling. docs/algorithms/sampling.md describes the method."""
