import gzip
import warnings
from collections import Counter
from pathlib import Path

import pytest

import nearmatch as nm
from nearmatch.model.graph.elements import properties_at


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    """A warning that a test does not expect fails it."""
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error", nm.ReadWarning)
        yield


@pytest.fixture(scope="session")
def save():
    def write(name, content):
        data = content if isinstance(content, bytes) else content.encode()
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return name

    return write


@pytest.fixture(scope="session")
def told():
    """Calls a reader that must warn, and returns its result and its report."""

    def read(reader, *arguments, **options):
        with pytest.warns(nm.ReadWarning) as caught:
            data = reader(*arguments, **options)
        assert [str(each.message) for each in caught] == [str(nm.read_report(data))]
        return data, nm.read_report(data)

    return read


@pytest.fixture(scope="session")
def contents():
    """Everything in a graph but the relationships' ids, with each value's type."""

    def typed(table, row):
        return tuple(sorted((key, repr(value)) for key, value in properties_at(table, row).items()))

    def of(graph):
        ids, nodes, links = list(graph.nodes.ids), graph.nodes, graph.relationships
        ends = [(ids[a], ids[b]) for a, b in zip(*graph.adjacency.endpoints(), strict=True)]
        return (
            graph.directed,
            {node: (nodes.labels[row], typed(nodes, row)) for row, node in enumerate(ids)},
            Counter(
                (pair if graph.directed else frozenset(pair), links.types[row], typed(links, row))
                for row, pair in enumerate(ends)
            ),
        )

    return of
