"""GrafD: substructure search by distances to features (Shang, Lin, Zhang, Yu and Wang, SIGMOD 2010)."""

from nearmatch.engine.containment.grafd.index import build_index
from nearmatch.engine.containment.grafd.pipeline import search

__all__ = ["build_index", "search"]
