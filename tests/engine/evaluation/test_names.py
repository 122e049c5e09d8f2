"""What a load left out is never taken for absent."""

import warnings
from dataclasses import replace

import pytest

import nearmatch as nm
from nearmatch.engine.evaluation.candidates import fit_local_pattern, fit_pattern
from support.graphs import sketch

pytestmark = pytest.mark.filterwarnings("error::nearmatch.model.warning.PatternWarning")


@pytest.fixture
def bank(cypher):
    cypher(
        "CREATE (a:Account:Flagged {kind: 'x', n: 1})-[:SENT {way: 'wire'}]->(b:Account {kind: 'y', n: 2}), "
        "(b)-[:SENT {way: 'cash'}]->(c:Account {kind: 'y', n: 3}), (c)-[:REFUND {way: 'cash'}]->(a), "
        "(c)-[:SENT {way: 'cash'}]->(:Shop:Closed {kind: 'z'})"
    )


def warned(graph, text, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit_pattern(graph, nm.Pattern(text), **options)
    return [str(warning.message) for warning in caught]


@pytest.mark.neo4j
@pytest.mark.usefixtures("bank")
def test_a_type_or_label_that_was_left_out(db, tmp_path):
    db.load_graph(labels="Account", types="SENT").save(tmp_path / "graph")
    graph = nm.open_graph(tmp_path / "graph")
    for text in [
        "(a)-[:SENT]->(b)-[:SENT]->(c) WHERE NOT (c)-[:REFUND]->(a)",
        "(a)-[:REFUND]->(b)",
        "(a)-[:SENT|REFUND]->(b)",
        "(a)-[r]->(b) WHERE r:REFUND OR a:Flagged",
        "(a)-[r]->(b) WHERE type(r) = $type",
        "(a)-[r]->(b) WHERE type(r) IN ['SENT', $type]",
        "(a)-->(b) WHERE NOT EXISTS { (b)-[r]->(a) WHERE type(r) = $type }",
    ]:
        with pytest.raises(
            nm.InputError, match=r"'REFUND', which was not loaded.*types=\['SENT', 'REFUND'\]"
        ):
            nm.count(graph, text, parameters={"type": "REFUND"})
        with pytest.raises(nm.InputError, match="not loaded"):
            fit_pattern(graph, nm.Pattern(text), {"type": "REFUND"}, unknown_names="absent")
    for text in ["(:Shop)", "(:Account|Shop)", "(a) WHERE 'Shop' IN labels(a)", "(a) WHERE NOT a:!Shop"]:
        with pytest.raises(nm.InputError, match=r"'Shop', which was not loaded.*labels="):
            nm.count(graph, text)
    with pytest.raises(nm.InputError, match="'REFUND', which was not loaded"):
        db.count("(a)-[:SENT]->(b)-[:SENT]->(c) WHERE NOT (c)-[:REFUND]->(a)", types="SENT")
    with pytest.raises(nm.InputError, match="'REFUND', which was not loaded"):
        nm.containing(db.load_collection(group_by="kind", types="SENT"), "()-[:REFUND]->()")

    for text, count in [
        ("(a)-->(b)", 2),
        ("(a)-[:!REFUND]->(b)", 2),
        ("(a)-[r]->(b) WHERE type(r) <> 'REFUND'", 2),
        ("(a)-[r:SENT]->(b) WHERE r:REFUND OR a:Flagged", 1),
        ("(:Account:Flagged)", 1),
        ("(:!Closed)", 3),
        ("(:Account:Closed)", 0),
        ("(a)-->(b) WHERE NOT (b)-[:SENT]->(a)", 2),
    ]:
        assert nm.count(graph, text) == [count], text
    members = db.load_collection(group_by="kind", labels="Account")
    with pytest.warns(nm.PatternWarning, match="did not ask for the label 'Flagged'.*:Account:Flagged"):
        assert [nm.count(members[kind], "(:Flagged)") for kind in "xy"] == [[1], [0]]
    assert db.count("(a:Flagged {n: 7})", labels="Account") == [0]
    with pytest.warns(nm.PatternWarning, match=r"left some types out, such as 'REFUND'. Write \[:SENT\]"):
        assert nm.count(graph, "(a)-->(b)-->(c) WHERE NOT (c)-->(a)") == [1]


@pytest.mark.neo4j
@pytest.mark.usefixtures("bank")
def test_a_name_that_the_database_lacks(db):
    graph = db.load_graph(types="SENT")
    for text, hint in [("()-[:SNET]->()", "SENT"), ("(:Acount)", "Account"), ("({knd: 1})", "kind")]:
        with pytest.raises(nm.InputError, match=f"The database has no .* Did you mean '{hint}'"):
            nm.count(graph, text)
        assert len(warned(graph, text, unknown_names="warn")) == 1
        assert not warned(graph, text, unknown_names="absent")
    for text in ["()-[:SENT|SNET]->()", "(a)-->(b) WHERE NOT (b)-[:SNET]->(a)", "(:!Acount)"]:
        assert len(warned(graph, text)) == 1
        with pytest.raises(nm.InputError, match="unknown_names='absent'"):
            warned(graph, text, unknown_names="error")
    with pytest.raises(nm.InputError, match="'kind', which was not loaded"):
        warned(graph, "({kind: 1})", unknown_names="absent")

    with pytest.warns(nm.PatternWarning, match="The database has no node with the label 'Br'"):
        assert not nm.containing(db.load_collection(group_by="kind"), "(:Br)-->()")

    unrecorded = replace(graph, origin=replace(graph.origin, contents=None))
    with pytest.warns(nm.PatternWarning, match="no relationship of the type 'REFUND'.* load it again"):
        assert nm.count(unrecorded, "(a)-->(b) WHERE NOT (b)-[:REFUND]->(a)") == [3]


@pytest.mark.neo4j
@pytest.mark.usefixtures("bank")
def test_labels_and_types_that_come_from_properties(db):
    graph = db.load_graph(labels="Account", types="SENT", label_property="kind", type_property="way")
    assert nm.count(graph, "(a:x)-[:wire]->(b:y) WHERE NOT (b)-->(a)") == [1]
    for text, option in [("(:Account)", "label"), ("(:!Flagged)", "label"), ("()-[:SENT]->()", "type")]:
        with pytest.raises(nm.InputError, match=f"without {option}_property"):
            nm.count(graph, text)
    with pytest.warns(nm.PatternWarning, match="The graph has no node with the label 'w'"):
        assert nm.count(graph, "(:w)") == [0]


def test_unknown_names_in_a_graph_from_elsewhere():
    graph = nm.Graph.from_networkx(sketch("AB 01"))
    for text in ["(:C)", "(:A|C)", "(a)--(b) WHERE NOT (a)-[:T]-(b)", "({x: 1})"]:
        assert len(warned(graph, text)) == len(warned(graph, text)) == 1
        assert not warned(graph, text, unknown_names="absent")
        with pytest.raises(nm.InputError) as caught:
            warned(graph, text, unknown_names="error")
        assert "unknown_names" in caught.value.args[0].options
    assert fit_local_pattern(graph, nm.Pattern("(:C)")).labels == [[]]
    with pytest.raises(nm.InputError, match="no node with the label 'C'"):
        fit_local_pattern(graph, nm.Pattern("(:C)"), unknown_names="error")
