"""Every public file goes through `nearmatch import`, and Neo4j then holds what it should."""

import warnings

import pytest

import nearmatch as nm
from nearmatch.cli import main
from support.public_files import COUNTS


@pytest.mark.data
@pytest.mark.neo4j
@pytest.mark.parametrize("names", COUNTS)
def test_import(names, data_dir, cypher, db):
    paths = [str(data_dir / "users" / name) for name in names.split()]
    assert main(["import", *paths]) == 0
    nodes = cypher.value("MATCH (n:!NearMatchGraph) RETURN count(n)")
    relationships = cypher.value("MATCH ()-[r:!NM_CONTAINS]->() RETURN count(r)")
    assert (nodes, relationships) == COUNTS[names][:2]
    if COUNTS[names][2] > 1:
        with warnings.catch_warnings(action="ignore", category=nm.ReadWarning):
            read = nm.read_collection(paths)
        loaded = db.load_collection()
        assert sorted(loaded) == sorted(read)
        assert all(nm.edit_distance(read[key], loaded[key], max_distance=0) == 0 for key in read)
