import pytest

from nearmatch.queries.cluster import partition
from support.clusters import client  # noqa: F401


@pytest.fixture
def few_pieces(monkeypatch):
    """Each piece costs milliseconds in Dask, which small cases need not pay sixteen times per thread."""
    monkeypatch.setattr(partition, "PIECES_PER_THREAD", 1)
    monkeypatch.setattr(partition, "PAPER_PIECES_PER_THREAD", 1)


@pytest.fixture(autouse=True)
def always_divided(monkeypatch):
    """The tests' searches are short, and would end in their first try on one worker."""
    monkeypatch.setattr(partition, "SECONDS_PER_PIECE", 0)
