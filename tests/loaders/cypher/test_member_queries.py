import pytest

import nearmatch as nm
from nearmatch.loaders.cypher import member_queries
from nearmatch.model.memory import loads_within

pytestmark = pytest.mark.neo4j

BY_HUB = "MATCH (hub:Hub)-->(n) RETURN hub.name AS id, collect(n) AS nodes, hub AS anchor"


def test_members_come_whole_however_their_answers_are_cut(db, cypher, monkeypatch):
    cypher(
        "UNWIND [3, 6, 7] AS size CREATE (hub:Hub {name: size}) "
        "FOREACH (i IN range(1, size) | CREATE (hub)-[:HAS]->(:Part))"
    )
    monkeypatch.setattr(member_queries, "_NODES_IN_A_ROW", 3)
    monkeypatch.setattr(member_queries, "rows_per_chunk", lambda _: 4)
    for grouping in (nm.ByAnchor("Hub", id_property="name"), nm.ByQuery(BY_HUB)):
        members = db.load_collection("Part", group_by=grouping)
        assert {name: graph.node_count for name, graph in members.items()} == {3: 3, 6: 6, 7: 7}
    endless = nm.ByQuery("MATCH (n:Part) UNWIND range(1, 12000000) AS id RETURN id, n AS nodes")
    with loads_within(1 << 20), pytest.raises(nm.LimitError, match="more than fits in memory"):
        db.load_collection(group_by=endless)
