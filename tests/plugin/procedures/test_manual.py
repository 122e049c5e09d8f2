import re

import pytest

from nearmatch.procedures import config
from nearmatch.procedures.catalogue import PROCEDURES
from nearmatch.queries.registry import QUERIES
from support import ROOT
from support.manual import from_least_name, rows_of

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
            assert from_least_name(rows) == rows_of(table), statement


def test_it_names_every_procedure_and_option():
    options = {*config.WRITE, *(name for kind in QUERIES.values() for name in config.options_of(kind))}
    names = [*PROCEDURES, *map(config.camel_case, options)]
    assert [name for name in names if not re.search(rf"`{re.escape(name)}[`(]", PAGE)] == []
