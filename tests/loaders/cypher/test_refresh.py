"""A copy that reads touched elements again equals a fresh load."""

import random

import pytest

import nearmatch as nm
from nearmatch.loaders.cypher.options import Load
from nearmatch.loaders.cypher.refresh import Refresher, Touched
from nearmatch.loaders.cypher.refresh_reach import option_that_looks_further, require_no_clock
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.graph.changing import ChangingGraph
from nearmatch.model.graph.updates import Update
from support.commits import ROUNDS, Churn


class Copy:
    def __init__(self, db, **options):
        self.db, self.options = db, options | {"unknown_names": "absent"}
        self.state = ChangingGraph(graph := db.load_graph(**self.options))
        self.refresher = Refresher(Load(**options).selection(), graph, self.state)

    def refresh(self, touched):
        return list(self.refresher.refresh(self.db.runner, touched, self.apply))

    def apply(self, update):
        self.state.apply(update)
        return update

    def check(self):
        fresh, own = self.db.load_graph(**self.options), self.state.graph
        assert Update.of_graph(own) == Update.of_graph(fresh)
        assert (list(own.nodes.ids), own.origin) == (list(fresh.nodes.ids), fresh.origin)


@pytest.mark.neo4j
def test_commits_may_be_reported_late_twice_and_in_any_order(cypher, db):
    rng = random.Random(1)
    churn = Churn(cypher, rng)
    copies = [
        Copy(db, labels="Account", types="PAYS", properties=["score", "sum"], id_property="name"),
        Copy(db, node_where="n.score > $x", relationship_where="r.sum < 8", parameters={"x": 2}),
        Copy(
            db, id_property={"Account": "name", "Person": "rank"}, label_property="name", type_property="sum"
        ),
    ]
    cursor, unreported = cypher.value("CALL nearmatch.watch.commits() YIELD cursor RETURN cursor"), []
    for step in range(9 * ROUNDS):
        churn()
        (row,) = cypher("CALL nearmatch.watch.commits({since: $since})", since=cursor)
        cursor = row["cursor"]
        unreported += [Touched(row["nodes"], row["relationships"], row["deletedNodes"])] * rng.choice(
            [1, 1, 2]
        )
        rng.shuffle(unreported)
        is_pause = step % 3 == 2
        for _ in range(len(unreported) if is_pause else rng.randrange(2)):
            touched = unreported.pop()
            for copy in copies:
                copy.refresh(touched)
        for copy in copies if is_pause else ():
            copy.check()


@pytest.mark.neo4j
def test_a_reused_id_is_another_element(cypher, db):
    a = cypher.value("CREATE (a:A)-[:R]->(:A) RETURN id(a)")
    copy = Copy(db)
    leaving, entering = copy.refresh(Touched(deleted_nodes=[a]))
    assert (
        list(leaving.drop_nodes)
        == list(entering.nodes)
        == [copy.state.relationship(*entering.relationships).source]
    )
    copy.check()


@pytest.mark.neo4j
def test_a_relationship_brings_its_ends_and_memory_follows_the_graph(cypher, db):
    copy = Copy(db, id_property="x")
    held = copy.refresher.nbytes
    a, r, b = cypher.value("CREATE (a {x: 1})-[r:R]->(b {x: 2})-[:R]->(a) RETURN [id(a), id(r), id(b)]")
    copy.refresh(Touched(relationships=[r]))
    copy.check()
    cypher("MATCH (n) DETACH DELETE n")
    copy.refresh(Touched(deleted_nodes=[a, b]))
    assert (copy.state.node_count, copy.refresher.nbytes) == (0, held)


@pytest.mark.parametrize(
    ("text", "looks_further"),
    [
        ("n.a - 1 > -2 AND n.b IN [1, 2] AND n:A|B", False),
        ("n.text = 'COUNT { (n)--() }' // (n)-->()", False),
        ("n.at > date('2020-01-01') + duration({days: 1}) AND point.distance(n.a, n.b) < 5", False),
        ("duration.between(n.a, n.b).days > 3 AND date.truncate('month', n.at) = $month", False),
        ("(n)-[:R]->()", True),
        ("NOT (n)< - -()", True),
        ("count { MATCH (m) WHERE m.x = n.x } > 1", True),
        ("`startNode`(r).x = 1", True),
        ("apoc.node.degree(n) > 2", True),
    ],
)
def test_what_a_condition_looks_at(text, looks_further):
    assert option_that_looks_further(Selection(node_where=text)) == ("node_where" if looks_further else None)
    require_no_clock(Selection(node_where=text))


@pytest.mark.parametrize(
    "call",
    [
        "date()",
        "localDateTime ( )",
        "datetime({timezone: 'UTC'})",
        "time.realtime()",
        "date.truncate('day')",
        "rand()",
    ],
)
def test_a_condition_that_reads_the_clock_cannot_be_followed(call):
    with pytest.raises(nm.InputError, match="changes without a commit"):
        require_no_clock(Selection(relationship_where=f"r.x > {call}"))
