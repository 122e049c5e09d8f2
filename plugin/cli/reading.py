"""The flags that say how to read files, and reading with them."""

import csv
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from nearmatch.cli.output import note, working
from nearmatch.loaders.files import read_graphs
from nearmatch.loaders.formats.options import FORMATS, ReadContext, ReadSettings
from nearmatch.loaders.formats.report import ReadReport
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.storage.array_file import is_array_file


def _flag(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=f"Files: {text}")


@dataclass(frozen=True)
class ReadFlags:
    nodes: Annotated[
        list[str] | None, _flag("FILE", "a table of nodes, if its headings do not show it. Repeatable.")
    ] = None
    node_label: Annotated[str | None, _flag("NAME", "a label for every node.")] = None
    relationship_type: Annotated[str | None, _flag("NAME", "a type for every relationship.")] = None
    source_column: Annotated[str | None, _flag("NAME", "the column where relationships start.")] = None
    target_column: Annotated[str | None, _flag("NAME", "the column where they end.")] = None
    id_column: Annotated[str | None, _flag("NAME", "the column with the nodes' ids.")] = None
    column_type: Annotated[
        list[str] | None, _flag("NAME=TYPE", "such as zip=string or amount=float. Repeatable.")
    ] = None
    delimiter: Annotated[str | None, _flag("CHARACTER", "what separates cells; also tab or space.")] = None
    quote: Annotated[str | None, _flag("CHARACTER", 'what encloses a cell, if not ".')] = None
    array_delimiter: Annotated[str | None, _flag("CHARACTER", "what separates items or labels, if not ;")] = (
        None
    )
    smiles_column: Annotated[str | None, _flag("NAME", "the column with the SMILES.")] = None
    sheet: Annotated[str | None, _flag("NAME", "the one sheet of a workbook to read.")] = None
    links_by: Annotated[str | None, _flag("WORD", "what JSON's links give: id or position.")] = None
    header_line: Annotated[int | None, _flag("N", "the line with the headings, or 0 for none.")] = None
    decimal: Annotated[str | None, _flag("MARK", "the decimal mark, . or ,")] = None
    date_format: Annotated[str | None, _flag("FORMAT", "how dates are written, such as %d/%m/%Y.")] = None
    input_format: Annotated[str | None, _flag("NAME", f"one of {', '.join(FORMATS)}.")] = None
    rejected: Annotated[str | None, _flag("FILE", "list every rejected row in this new CSV file.")] = None
    strict: Annotated[bool, Option("--strict", help="Files: stop at a row that would be rejected.")] = False
    strip_salts: Annotated[bool, Option("--strip-salts", help="Keep each molecule's largest fragment.")] = (
        False
    )

    def require_no_files(self) -> None:
        """Refuse the flags that would do nothing for data from a database."""
        for each in fields(ReadFlags):
            if getattr(self, each.name) not in (None, [], (), False):
                flag = each.name.replace("_", "-")
                raise InputError(
                    f"--{flag} is for reading files, but the data comes from Neo4j. Leave it out."
                )

    def read(self, words: list[str], *, separate: bool, **more: Any) -> Collection:
        """Read a command's data, and tell what was rejected. A word is a path, or NAME=PATH."""
        if self.rejected is not None and Path(self.rejected).is_file() and not _is_list(Path(self.rejected)):
            raise InputError(
                f"--rejected would replace {self.rejected}, which holds other data. Name a new file."
            )
        context = ReadContext(ReadSettings.checked(self._options() | more))
        with working("Reading"):
            nodes = list(map(_source, self.nodes)) if self.nodes else None
            graphs = read_graphs(list(map(_source, words)), nodes, context, separate=separate)
        if more.get("directed") not in (None, graphs.directed) and is_array_file(words[0]):
            kind = "directed" if graphs.directed else "undirected"
            raise InputError(f"{words[0]} was saved as {kind}, which cannot be changed. Leave that flag out.")
        _tell(context.report)
        if self.rejected is not None:
            _write_list(Path(self.rejected), context.report)
        return graphs

    def read_query(self, word: str, **more: Any) -> Collection:
        """Read a query as the data is read, as far as the flags apply to it."""
        context = ReadContext(ReadSettings.checked(self._options() | more | {"format": None}), lenient=True)
        graphs = read_graphs(word, None, context, separate=True)
        _tell(context.report)
        return graphs

    def _options(self) -> dict[str, Any]:
        types = [text.rpartition("=") for text in self.column_type or []]
        for name, _, kind in types:
            if not name:
                raise InputError(f"--column-type takes NAME=TYPE, not {kind!r}.")
        renamed = ("nodes", "column_type", "input_format", "rejected")
        same = {each.name: getattr(self, each.name) for each in fields(ReadFlags) if each.name not in renamed}
        return same | {"format": self.input_format, "column_types": {n: kind for n, _, kind in types} or None}


_COLUMNS = ["file", "line", "reason"]


def _source(word: str) -> str | dict[str, str]:
    name, equals, path = word.partition("=")
    return {name: path} if name and equals and "/" not in name and not os.path.lexists(word) else word


def _tell(report: ReadReport) -> None:
    for line in str(report).splitlines():
        note(line)


def _is_list(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(100).strip() in (b"", ",".join(_COLUMNS).encode())


def _write_list(path: Path, report: ReadReport) -> None:
    """A reason starts with a word, so only a file's name could be taken for a formula."""
    with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        rows = (
            [f"./{r.file}" if r.file[:1] in "=+-@" else r.file, r.line, r.reason] for r in report.rejected
        )
        csv.writer(file, lineterminator="\n").writerows([_COLUMNS, *rows])
