"""An argument of the wrong type is refused in Cypher's words."""

import re

import neo4j
import pytest

pytestmark = pytest.mark.neo4j

FOREIGN = re.compile(r"java\.|neo4j\.|Exception|WrappingPath|Entity|Proxy|class |None|True|has a bug")
VALUES = ["p", "[p]", "n", "r", "point({x: 1, y: 2})", "duration('P1D')", "date()", "1.5", "[1]", "null"]


def refusal_of(cypher, call):
    with pytest.raises(neo4j.exceptions.ClientError) as caught, cypher.driver.session() as session:
        session.run(f"MATCH p = (n)-[r]->() CALL nearmatch.{call} YIELD distance RETURN 1").consume()
    return caught.value.message


def test_no_refusal_names_a_java_class(cypher):
    cypher("CREATE ()-[:T]->()")
    said = [refusal_of(cypher, f"match.count({value})") for value in VALUES]
    said += [refusal_of(cypher, f"match.count('(a)', {{maxMissing: {value}}})") for value in VALUES[:-1]]
    said += [refusal_of(cypher, "tags.read(null)"), refusal_of(cypher, "match.count('(a)', {types: [null]})")]
    assert [message for message in said if FOREIGN.search(message)] == []
    assert "cannot take a path. Pass a path as nodes(path)." in said[0]
    assert said[VALUES.index("duration('P1D')")].endswith("not P1D.")
