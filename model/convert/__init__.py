"""Graphs and results as other libraries hold them. Each library is imported on first use."""
