import re

import pytest

from nearmatch.procedures import config
from nearmatch.procedures.catalogue import PROCEDURES
from nearmatch.queries.registry import QUERIES
from support import ROOT

PAGE = (ROOT / "docs" / "procedures.md").read_text(encoding="utf-8")


@pytest.mark.neo4j
def test_its_statements_run_in_order_and_return_rows(cypher, engine):
    statements = re.findall(r"^```cypher\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
    assert len(statements) > 5
    for statement in statements:
        assert cypher(statement) or statement.startswith("CREATE"), statement


def test_it_names_every_procedure_and_option():
    options = {*config.WRITE, *(name for kind in QUERIES.values() for name in config.options_of(kind))}
    names = [*PROCEDURES, *map(config.camel_case, options)]
    assert [name for name in names if not re.search(rf"`{re.escape(name)}[`(]", PAGE)] == []
