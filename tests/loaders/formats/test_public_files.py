"""Files as other programs saved them. `slow_import.py` takes the same through `nearmatch import`."""

import functools
import warnings
from collections import Counter

import pytest

import nearmatch as nm
from support.public_files import COUNTS

pytestmark = pytest.mark.data


@pytest.fixture(scope="module")
def read(data_dir):
    @functools.cache
    def collection(names):
        with warnings.catch_warnings(action="ignore", category=nm.ReadWarning):
            return nm.read_collection([data_dir / "users" / name for name in names.split()])

    return collection


def types(graph):
    return Counter(graph.relationships.types[row] for row in range(graph.relationship_count))


@pytest.mark.parametrize("names", COUNTS)
def test_counts(names, read):
    graphs = read(names)
    assert (graphs.union.node_count, graphs.union.relationship_count, len(graphs)) == COUNTS[names]
    rejected = [row.line for row in nm.read_report(graphs).rejected]
    assert rejected == ([2098, 2898, 3227, 3370, 4509, 4596, 4597, 4781] if names.endswith(".smi") else [])


@pytest.mark.parametrize(
    ("names", "pattern", "count"),
    [
        ("amlsim", "({isFraud: 1})", 945),
        ("air-routes", "(:airport)", 3504),
        ("air-routes", "(:continent {code: 'NA'})", 1),
        ("air-routes", "(a:airport) WHERE a.code IN ['NAN', 'NUL']", 2),
        ("air-routes", "()-[r:contains]->() WHERE r.dist IS NOT NULL", 0),
        ("apoc/movies.graphml", "(:Person {born: 1900})-[:ACTED_IN]->(:Movie)", 4),
        ("apoc/nodes-foo.graphml", "(:Foo:Foo0:Foo2)", 1),
        ("yed-shopping-cart.graphml", "(:v_BrowserStarted)-[:e_EnterBaseURL]->()", 1),
        ("cytoscape-coexpression.graphml", "({label: 'At5g09470'})", 1),
        ("topology-zoo-airtel.gml", "(a)--(b)", 2 * 26),
        ("arrows-pets.json", "(a:Person)-[:KNOWS]->(a)", 1),
    ],
)
def test_what_they_hold(names, pattern, count, read):
    assert nm.count(read(names).union, pattern) == [count]


def test_types(read):
    assert types(read("herm_full_edgelist.csv").union) == {"chemical": 4681, "electrical": 2698}
    assert types(read("ldbc").union) == {"isPartOf": 1454, "isLocatedIn": 7955}


def test_a_molecule_from_sdf_is_at_distance_0_from_its_smiles(read):
    molecules = read("nci/first_200.props.sdf.gz")
    smiles = molecules.anchors.properties["SMILES"].to_list()
    assert [nm.edit_distance(text, molecules.member(row)) for row, text in enumerate(smiles)] == [0] * 200
