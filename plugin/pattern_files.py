"""A pattern from a file: its text, a drawing from arrows.app, or any graph."""

from __future__ import annotations

import re
from collections import Counter

from nearmatch.loaders.files import read_graph
from nearmatch.loaders.formats import detection
from nearmatch.loaders.formats.limits import InputBudget
from nearmatch.loaders.text_files import PathLike, decode_text, file_bytes
from nearmatch.model.errors import PatternError
from nearmatch.model.pattern import PatternNode, PatternRelationship
from nearmatch.model.storage.array_file import is_array_file
from nearmatch.queries.patterns import Pattern

PATTERN_TEXT = re.compile(r"\s*(\(|//|/\*|MATCH\b\s*(\w+\s*=\s*)?\(|\w+\s+=\s*\()", re.IGNORECASE)


def read_pattern(path: PathLike, *, encoding: str | None = None) -> Pattern:
    """Read a pattern from a file of pattern text, an arrows.app drawing, or a file that `read_graph` reads.

    A drawing or graph gives its labels, types and directions. Its properties are not conditions. A drawn
    node is named by its caption if no other has the same, and else by its id.

    Args:
        path: The file.
        encoding: By default UTF-8, or what a byte-order mark says.

    Raises:
        PatternError: The file's pattern is malformed, disconnected or not supported.
    """
    text = pattern_text(path, encoding)
    return Pattern(read_graph(path, encoding=encoding) if text is None else text)


def pattern_text(path: PathLike, encoding: str | None) -> str | None:
    """Return the pattern that a file has as text or as a drawing, or None if it is a file of graphs."""
    if is_array_file(path):
        return None
    data = file_bytes(path, InputBudget())
    if detection.binary_format(data, str(path)):
        return None
    text = decode_text(data, str(path), encoding)
    if PATTERN_TEXT.match(text) or detection.ending(str(path)) in (".cypher", ".cyp", ".cql"):
        return text
    return _drawn(text, str(path)) if detection.text_format(text, str(path)) == "json" else None


def _drawn(text: str, file: str) -> str | None:
    """Unlike a graph, a pattern may have a direction on only some of its relationships."""
    from nearmatch.loaders.formats.assembly import assemble
    from nearmatch.loaders.formats.json_graphs import graphs_in, is_directed, is_drawing, read_json
    from nearmatch.loaders.formats.options import ReadContext, ReadSettings

    context = ReadContext(ReadSettings(directed=True))
    context.allowance.spend_on_parsing(file, text, "json")
    drawing, *others = graphs_in(text, file)
    if others or not is_drawing(drawing):
        return None
    graph = assemble([read_json(text, file, context)], context).union
    if context.report.rejected:
        raise PatternError(f"{context.report.rejected[0]} Correct the drawing.")

    ids, column = list(map(str, graph.nodes.ids)), graph.nodes.properties.get("caption")
    captions = ids if column is None else [" ".join(str(c or "").split()) for c in column.to_list()]
    uses = Counter([*captions, *ids, "", ""])
    names = [caption if uses[caption] == 1 else own for caption, own in zip(captions, ids, strict=True)]
    nodes = [PatternNode(name, graph.nodes.labels[row]) for row, name in enumerate(names)]
    ends = zip(drawing["relationships"], *(end.tolist() for end in graph.adjacency.endpoints()), strict=True)
    relationships = [
        PatternRelationship(
            (row,), source, target, is_directed(drawing, arrow), graph.relationships.types[row]
        )
        for row, (arrow, source, target) in enumerate(ends)
    ]
    return Pattern.from_parts(nodes, relationships).text
