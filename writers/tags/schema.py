"""The stored format's number, and the constraints on which its safety rests."""

from __future__ import annotations

from nearmatch.database.errors import AccessDeniedError, CypherError, DatabaseError
from nearmatch.database.quoting import check_name
from nearmatch.database.runner import CypherRunner
from nearmatch.model.errors import InputError

FORMAT = 1
"""What a tag begins as."""
VERSIONED_INCLUDES = 2
"""The format of a tag in which an `NM_INCLUDES` can begin and end, as an entry does."""
LONGEST_NAME = 256

CONSTRAINTS = {
    (label, key): f"CREATE CONSTRAINT {name} IF NOT EXISTS FOR (n:{label}) REQUIRE n.{key} IS UNIQUE"
    for name, label, key in [
        ("nearmatch_tag_name", "NearMatchTag", "name"),  # two first writers make one tag
        ("nearmatch_match_key", "NearMatch", "key"),  # a batch that is sent twice is stored once
    ]
}


def check_tag(name: object) -> str:
    name = check_name(name, "tag's name")
    if len(name) > LONGEST_NAME:
        raise InputError(f"A tag's name has at most {LONGEST_NAME} characters, not {len(name):,}.")
    return name


def require_format(name: str, stored: object) -> None:
    if stored not in (FORMAT, VERSIONED_INCLUDES):
        raise DatabaseError(
            f"The tag {name!r} is stored in format {stored}, and this nearmatch knows only formats "
            f"{FORMAT} and {VERSIONED_INCLUDES}. Upgrade nearmatch, or use another tag."
        )


def ensure_constraints(runner: CypherRunner) -> None:
    """Create the constraints that are not there, or tell a user who may not what to ask for."""
    try:
        for statement in lacking_constraints(runner):
            try:
                runner.execute(statement)
            except CypherError:
                if statement in lacking_constraints(runner):  # else another writer has just created it
                    raise
    except AccessDeniedError as error:
        if error.code is None or not error.code.endswith(".Forbidden"):
            raise
        raise AccessDeniedError(
            "Tags need two constraints, which this user may not list or create. Ask an administrator to run "
            "this once in the database:\n"
            + "".join(f"  {statement};\n" for statement in CONSTRAINTS.values())
            + "and to give this user's role SHOW CONSTRAINT, WRITE and, for nearmatch's own labels, types "
            "and property keys, NAME MANAGEMENT.",
            error.code,
        ) from error


def lacking_constraints(runner: CypherRunner) -> list[str]:
    """Return the statements that would create the constraints that are not there."""
    unique = runner.unique_keys()
    return [statement for target, statement in CONSTRAINTS.items() if target not in unique]
