"""Names that the database lacks, that a load leaves out, or that are created while it runs."""

import pytest

import nearmatch as nm
from nearmatch.database.driver import DriverRunner
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.model.warning import warnings_to


class Interrupted(DriverRunner):
    """Calls `meanwhile` once the load has read the database's names."""

    def __init__(self, driver, meanwhile):
        super().__init__(driver, None)
        self.meanwhile = meanwhile

    def attempt(self, work, *, write):
        def interrupted(run, query, parameters):
            rows = run(query, **parameters)
            if "db.labels()" in query:
                self.meanwhile()
            return rows

        return super().attempt(lambda run: work(lambda q, /, **p: interrupted(run, q, p)), write=write)


@pytest.mark.neo4j
@pytest.mark.parametrize("options", [{}, {"types": "SENT"}, {"relationship_where": "r.w IS NULL"}])
def test_a_type_that_is_created_meanwhile_is_not_taken_for_another(cypher, options):
    cypher("CREATE (:P {k: 1})-[:SENT]->(:P {k: 2})")
    refund = "MATCH (a)-[:SENT]->(b) CREATE (b)-[:REFUND]->(a)"
    graph = nm.Database(Interrupted(cypher.driver, lambda: cypher(refund))).load_graph(**options)
    assert nm.count(graph, "(a)-[:SENT]->(b)") == [1]


@pytest.mark.neo4j
def test_a_first_tag_that_is_written_meanwhile_is_not_loaded(db, cypher):
    cypher("CREATE (:P)-[:SENT]->(:P)")
    found = db.match("(a)-->(b)")
    graph = nm.Database(Interrupted(cypher.driver, lambda: db.write(found, "first"))).load_graph()
    assert (graph.node_count, graph.relationship_count) == (2, 1)


@pytest.mark.neo4j
def test_labels_and_keys_that_are_created_meanwhile_are_read_as_they_are(cypher):
    cypher("CREATE (:P {k: 1})")
    runner = Interrupted(cypher.driver, lambda: cypher("CREATE (:Fresh {k: 2, fresh: 3})"))
    graph = nm.Database(runner).load_graph(id_property="k", properties="k")
    assert list(graph.nodes.labels) == [{"P"}, {"Fresh"}]
    assert {key: column.to_list() for key, column in graph.nodes.properties.items()} == {"k": [1, 2]}


@pytest.mark.neo4j
def test_a_load_records_what_it_held(db, cypher):
    cypher("CREATE (a:Account {k: 1})-[:SENT {w: 2}]->(a)-[:REFUND]->(a), (:Bank)")
    db.write(db.match("(a:Bank)"), "banks")
    options = {"properties": "k", "relationship_properties": "w", "relationship_where": "r.w > 1"}
    contents = db.load_graph("Account", "SENT", **options).origin.contents
    assert (contents.left_out_labels, contents.left_out_types) == ({"Bank"}, {"REFUND"})
    assert (contents.node_properties, contents.relationship_properties) == (("k",), ("w",))
    assert (contents.relationship_where, contents.partial) == ("r.w > 1", False)
    collection = db.load_collection("Account", "SENT", group_by="k", **options)
    assert collection[1].origin.contents == contents
    assert db.match("(a:Bank)").graph.origin.contents.partial


def test_unknown_names_raise_warn_or_pass():
    catalog = Catalog(lambda _: [{"id": "id", "labels": ["Account"], "types": ["SENT"], "keys": ["name"]}])

    def outcome(**options):
        warnings = []
        try:
            with warnings_to(warnings.append):
                catalog.require(["Account"], ["SNET"], **options)
        except nm.InputError as error:
            warnings.append(error)
        assert all("Did you mean 'SENT'" in str(it) for it in warnings)
        return [type(it) for it in warnings]

    spared = {("type", "SNET")}
    assert outcome() == outcome(optional={("label", "SNET"), ("key", "SNET")}) == [nm.InputError]
    assert outcome(optional=spared, unknown_names="error") == [nm.InputError]
    assert outcome(optional=spared) == outcome(unknown_names="warn") == [nm.PatternWarning]
    assert outcome(optional=spared, unknown_names="absent") == []
