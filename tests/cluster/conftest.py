import pytest

from nearmatch.queries.cluster import matching
from support.clusters import client  # noqa: F401


@pytest.fixture
def few_pieces(monkeypatch):
    """Each piece costs milliseconds in Dask, which small cases need not pay sixteen times per thread."""
    monkeypatch.setattr(matching, "PIECES_PER_THREAD", 1)
    monkeypatch.setattr(matching, "PAPER_PIECES_PER_THREAD", 1)
