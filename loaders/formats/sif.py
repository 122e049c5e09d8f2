"""Cytoscape's simple interaction format: a line has a node, and then perhaps a type and its targets."""

from __future__ import annotations

from nearmatch.loaders.formats.headers import one_direction
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.table import FileContents, Records, trim
from nearmatch.loaders.text_files import lines_of


def read_sif(text: str, file: str, context: ReadContext) -> FileContents:
    """As in Cytoscape, names may have spaces if the file has tabs, and a repeated interaction counts once."""
    rows = [(number, line) for number, line in enumerate(map(trim, lines_of(text)), start=1) if line]
    rows = [(number, line) for number, line in rows if not line.startswith("#")]
    delimiter = "\t" if any("\t" in line for _, line in rows) else None
    names: dict[str, int] = {}
    interactions: dict[tuple[str, str, str], int] = {}
    for number, line in rows:
        source, *rest = (word for word in map(trim, line.split(delimiter)) if word)
        if len(rest) == 1:
            context.reject(file, number, "it has two words, and not a source, a type and a target.")
            continue
        names.setdefault(source, number)
        for target in rest[1:]:
            names.setdefault(target, number)
            interactions.setdefault((source, rest[0], target), number)
    if rows and not interactions:
        context.note(f"{file} has no line with a source, a type and a target between spaces or tabs.")
    nodes, links = Records(file, context, text=True), Records(file, context, text=True)
    for name, number in names.items():
        nodes.add(number, 0, {}, own_id=name)
    for (source, kind, target), number in interactions.items():
        links.add(number, 0, {}, ends=(source, target), names=[kind])
    tables = [nodes.table([""], relationships=False), links.table([""], relationships=True)]
    return FileContents(tables, one_direction(set(), file, context))
