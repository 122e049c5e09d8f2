"""Oracles, generators and data paths that the tests share."""
