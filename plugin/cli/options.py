"""The flags that belong to the command line alone, and that several commands share."""

import os
from dataclasses import dataclass
from typing import Annotated, TypeAlias

from typer import Option

from nearmatch.cli.output import Format
from nearmatch.connecting import connect
from nearmatch.connection import Database

OutputFormat: TypeAlias = Annotated[Format, Option("--format", help="How to print the result.")]
Encoding: TypeAlias = Annotated[str | None, Option(metavar="NAME", help="Of files. [default: UTF-8]")]


@dataclass(frozen=True)
class ConnectionFlags:
    uri: Annotated[
        str | None, Option(metavar="ADDRESS", help="[default: NEO4J_URI, or the local server]")
    ] = None
    user: Annotated[str | None, Option(metavar="NAME", help="[default: NEO4J_USERNAME, or neo4j]")] = None
    password: Annotated[
        str | None, Option(metavar="TEXT", help="Others can see it here. [default: NEO4J_PASSWORD]")
    ] = None
    database: Annotated[str | None, Option(metavar="NAME", help="[default: NEO4J_DATABASE]")] = None

    def open(self) -> Database:
        auth = None
        if self.user is not None or self.password is not None:
            user = self.user or os.environ.get("NEO4J_USERNAME") or "neo4j"
            auth = (user, self.password or os.environ.get("NEO4J_PASSWORD", ""))
        return connect(self.uri, auth=auth, database=self.database)
