"""A job that is given a date where the data has datetimes."""

import pytest

pytestmark = pytest.mark.neo4j

JOB = """
[parameters]
since = 2024-01-01T00:00:00Z

[graphs.recent]
{load}

[[steps]]
query = "match"
graph = "recent"
pattern = "{pattern}"
tag = "recent"
"""
PAYMENT = "(a:Account)-[r:PAYS]->(b:Account)"


@pytest.mark.parametrize(
    ("load", "pattern"),
    [
        ('relationship_where = "r.at > $since"', PAYMENT),
        ('node_where = "n.at > $since"\nfile = "graph.nearmatch"\nmax_age = "1 day"', PAYMENT),
        ("", f"{PAYMENT} WHERE a.at > $since AND b.at > $since"),
        ("", f"{PAYMENT} WHERE r.at > $since"),
    ],
    ids=["relationship_where", "node_where", "node predicate", "relationship predicate"],
)
def test_the_step_fails_and_leaves_its_tag_but_an_empty_window_empties_it(
    db, cypher, job, run, load, pattern
):
    cypher(
        "WITH datetime('2024-05-01T10:00Z') AS at "
        "CREATE (:Account {at: at})-[:PAYS {at: at}]->(:Account {at: at})"
    )
    path = job(JOB.format(load=load, pattern=pattern))
    assert run(path)[0] == 0
    for _ in range(2):  # the first must not have saved an empty graph for the second
        code, (summary,), log = run(path, "--param", "since=2024-01-01")
        assert (code > 0, summary["status"], len(db.read_tag("recent"))) == (True, "failed", 1)
        assert "datetime" in log
    code, (summary,), _ = run(path, "--param", "since=2999-01-01T00:00:00Z")
    assert (code, summary["removed"]) == (0, 1)
