"""Telling a file's format. What it holds counts for more than its name, which a pipe does not have."""

from __future__ import annotations

import re
from pathlib import PurePath

from nearmatch.model.errors import InputError

ENDINGS = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".psv", ".edges", ".edgelist"], "csv"),
    **dict.fromkeys([".parquet", ".pq"], "parquet"),
    **dict.fromkeys([".graphml", ".graphmlz"], "graphml"),
    ".gml": "gml",
    **dict.fromkeys([".json", ".jsonl", ".cyjs"], "json"),
    **dict.fromkeys([".smi", ".smiles", ".ism"], "smiles"),
    **dict.fromkeys([".sdf", ".sd", ".mol"], "sdf"),
    ".graph": "tve",
}
_BINARY = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unzip it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip, bzip2 or xz",
    b"\x1f\x8b": "compressed twice. Unpack it once",
    b"ARROW1": "an Arrow file. Read it with pyarrow and pass the table, or write Parquet",
}
_FOREIGN = {
    r"%%MatrixMarket": "Matrix Market",
    r"\*(?:Vertices|Network)\b": "Pajek",
    r"(?:strict\s+)?(?:di)?graph\b[^\n\[{,;]{0,100}\{": "DOT",
}
_TVE = re.compile(
    r"^[ \t]*(?:t[ \t]+(?:#|[0-9]+[ \t]+[0-9]+[ \t]*$)|[ve][ \t]+-?[0-9]+[ \t]+\S)", re.I | re.M
)
_HEAD = 1 << 16


def ending(file: str) -> str:
    return PurePath(re.sub(r"\.(gz|bz2|xz)$", "", file.lower())).suffix


def binary_format(data: bytes, file: str) -> str | None:
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:_HEAD]):
        return "parquet"
    for mark, what in _BINARY.items():
        if data.startswith(mark):
            raise InputError(f"{file} is {what}.")
    return None


def text_format(text: str, file: str) -> str:
    head, named = text[:_HEAD], ENDINGS.get(ending(file))
    lines = [line for line in map(str.strip, head.split("\n")) if line and not line.startswith(("#", "%"))]
    first = lines[0] if lines else ""
    for mark, what in _FOREIGN.items():
        if re.match(mark, head.lstrip(), re.IGNORECASE):
            raise InputError(
                f"{file} is in the {what} format. Convert it to GraphML, or to a table of edges."
            )
    if re.match(r"<(\?xml|!|[\w:]*(graph|gexf|html))", first, re.IGNORECASE):
        return "graphml"
    if re.match(r'\s*(?:\[\s*)?\{\s*["}]', head):
        return "json"
    if re.match(r"t[ \t]+#", first, re.IGNORECASE):
        return "tve"
    if named in ("sdf", "smiles") or (named is None and re.search(r"(?m)^[ 0-9]{6}.{0,40}V[23]000", head)):
        return named or "sdf"
    if not first and len(text) <= _HEAD:
        raise InputError(f"{file} holds no graph: it is empty.")
    if re.fullmatch(r"t|[tve][ \t]+[-+#0-9].*", first, re.IGNORECASE):
        return "tve"
    if named is not None and named != "parquet":
        return named
    if re.search(r"(?im)^[ \t]*graph\s{0,100}\[", head):
        return "gml"
    return "tve" if not first or _TVE.search("\n".join(lines[:20])) else "csv"
