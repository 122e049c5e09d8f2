"""Searches on a local Dask cluster, beside the same searches in one process."""
