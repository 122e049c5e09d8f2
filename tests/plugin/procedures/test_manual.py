import json
import re

import pytest

from nearmatch.procedures import config
from nearmatch.procedures.catalogue import PROCEDURES
from nearmatch.queries.registry import QUERIES
from support import ROOT

PAGE = (ROOT / "docs" / "procedures.md").read_text(encoding="utf-8")


@pytest.mark.neo4j
def test_its_statements_run_in_order_and_return_rows(cypher, engine):
    """A table right after a statement is its answer."""
    statements = re.findall(r"^```cypher\n(.*?)^```\n\n((?:\|[^\n]*\n)*)", PAGE, re.MULTILINE | re.DOTALL)
    assert len(statements) == PAGE.count("```cypher") > 5
    for statement, table in statements:
        rows = cypher(statement)
        assert rows or "CREATE" in statement, statement
        if table:
            names, _, *lines = (line.strip("| ").split(" | ") for line in table.splitlines())
            assert rows == [dict(zip(names, map(json.loads, line), strict=True)) for line in lines]


def test_it_names_every_procedure_and_option():
    options = {*config.WRITE, *(name for kind in QUERIES.values() for name in config.options_of(kind))}
    names = [*PROCEDURES, *map(config.camel_case, options)]
    assert [name for name in names if not re.search(rf"`{re.escape(name)}[`(]", PAGE)] == []
