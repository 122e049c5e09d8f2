"""The stored format's number, and the constraints on which its safety rests."""

from __future__ import annotations

from nearmatch.database.errors import AccessDeniedError, CypherError, DatabaseError
from nearmatch.database.quoting import checked_name
from nearmatch.database.runner import CypherRunner
from nearmatch.model.errors import InputError

FORMAT = 1
LONGEST_NAME = 256

CONSTRAINTS = {
    (label, key): f"CREATE CONSTRAINT {name} IF NOT EXISTS FOR (n:{label}) REQUIRE n.{key} IS UNIQUE"
    for name, label, key in [
        ("nearmatch_tag_name", "NearMatchTag", "name"),  # two first writers make one tag
        ("nearmatch_match_key", "NearMatch", "key"),  # a batch that is sent twice is stored once
    ]
}


def checked_tag(name: object) -> str:
    name = checked_name(name, "tag's name")
    if len(name) > LONGEST_NAME:
        raise InputError(f"A tag's name has at most {LONGEST_NAME} characters, not {len(name):,}.")
    return name


def require_format(name: str, stored: object) -> None:
    if stored != FORMAT:
        raise DatabaseError(
            f"The tag {name!r} is stored in format {stored}, and this nearmatch knows only format {FORMAT}. "
            "Upgrade nearmatch, or use another tag."
        )


def ensure_constraints(runner: CypherRunner) -> None:
    try:
        for statement in _lacking(runner):
            try:
                runner.execute(statement)
            except CypherError:
                if statement in _lacking(runner):  # else another writer has just created it
                    raise
    except AccessDeniedError as error:
        if error.code is None or not error.code.endswith(".Forbidden"):
            raise
        raise AccessDeniedError(
            "Tags need two constraints, which this user may not list or create. Ask an administrator for "
            "the SHOW CONSTRAINT privilege, and to run:\n"
            + "".join(f"  {s};\n" for s in CONSTRAINTS.values()),
            error.code,
        ) from error


def _lacking(runner: CypherRunner) -> list[str]:
    rows = runner.query("SHOW CONSTRAINTS YIELD type, labelsOrTypes, properties")
    unique = {
        (*row["labelsOrTypes"], *row["properties"])
        for row in rows
        if "UNIQUE" in row["type"] or "KEY" in row["type"]
    }
    return [statement for target, statement in CONSTRAINTS.items() if target not in unique]
