"""Pars: edit-distance search by half-edge partitions (Zhao, Xiao, Lin, Liu and Wang, PVLDB 2013)."""

from nearmatch.engine.editing.pars.index import build_index
from nearmatch.engine.editing.pars.pipeline import search

__all__ = ["build_index", "search"]
