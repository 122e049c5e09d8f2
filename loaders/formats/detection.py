"""Telling a file's format. What it holds counts for more than its name, which a pipe does not have."""

from __future__ import annotations

import re
from pathlib import PurePath

from nearmatch.loaders.formats.dialects.edge_lists import has_dicts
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
OTHER_ENDINGS = (".gexf", ".gxl", ".mtx", ".net", ".sif", ".xlsx", ".xlsm")
"""A folder is read for these only if it has none of `ENDINGS`, beside which they are often copies."""
_BINARY = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unzip it, or save it as .xlsx or CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as .xlsx with no password, or as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip, bzip2 or xz",
    b"\x1f\x8b": "compressed twice. Unpack it once",
    b"ARROW1": "an Arrow file. Read it with pyarrow and pass the table, or write Parquet",
}
_DOT = re.compile(r"\s*(?:strict\s+)?(?:di)?graph\b[^\n\[{,;]{0,100}\{", re.IGNORECASE)
_TVE = re.compile(
    r"^[ \t]*(?:t[ \t]+(?:#|[0-9]+[ \t]+[0-9]+[ \t]*$)|[ve][ \t]+-?[0-9]+[ \t]+\S)", re.I | re.M
)
_XML = re.compile(rb"[\s\x80-\xff]*<(\?xml|!|[\w:]*(graph|gexf|gxl|html))", re.IGNORECASE)
_ROOT = re.compile(rb"<!--.*?(?:-->|\Z)|<(?:[\w.-]+:)?(\w+)", re.DOTALL)
_ROOTS = {b"gexf": "gexf", b"gxl": "gxl", b"graphcollection": "cxl"}
_SIF_HEADER = re.compile(
    r"(source|from|node_?[1a]|participant_a)\W.{0,99}\b(target|to|node_?[2b]|participant_b)\b", re.I
)
_SMILES_LATER = re.compile(r'"?(?:\w*id|\w*name|title)"?[,;\t ].*smiles', re.IGNORECASE)
_HEAD = 1 << 16


def ending(file: str) -> str:
    return PurePath(re.sub(r"\.(gz|bz2|xz)$", "", file.lower())).suffix


def binary_format(data: bytes, file: str) -> str | None:
    """Return the format if its reader takes bytes."""
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:_HEAD]):
        return "parquet"
    if data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data:
        return "excel"
    for mark, what in _BINARY.items():
        if data.startswith(mark):
            raise InputError(f"{file} is {what}.")
    head = data[:_HEAD].replace(b"\0", b"")  # a tag's letters, however many bytes each takes
    if not _XML.match(head):
        return None
    return _ROOTS.get(next((found[1] for found in _ROOT.finditer(head) if found[1]), b"").lower(), "graphml")


def text_format(text: str, file: str) -> str:
    head, named = text[:_HEAD], ENDINGS.get(ending(file))
    lines = [line for line in map(str.strip, head.split("\n")) if line and not line.startswith(("#", "%"))]
    first = lines[0] if lines else ""
    if _DOT.match(head):
        raise InputError(f"{file} is in the DOT format. Convert it to GraphML, or to a table of edges.")
    if re.match(r"\s*%+MatrixMarket", head, re.IGNORECASE):
        return "mtx"
    if re.match(r"\*(?:Vertices|Network)\b", first, re.IGNORECASE):
        return "pajek"
    if re.match(r'\s*(?:\[\s*)?\{\s*["}]', head):
        return "json"
    if re.match(r"t[ \t]+#", first, re.IGNORECASE):
        return "tve"
    if named == "smiles" and _SMILES_LATER.match(first):
        return "csv"  # a header, and the SMILES are not first
    if ending(file) == ".sif" and first and not _SIF_HEADER.match(first):
        return "sif"
    if named in ("sdf", "smiles") or (named is None and re.search(r"(?m)^[ 0-9]{6}.{0,40}V[23]000", head)):
        return named or "sdf"
    if not first and len(text) <= _HEAD:
        raise InputError(f"{file} holds no graph: it is empty.")
    if re.fullmatch(r"t|[tve][ \t]+[-+#0-9].*", first, re.IGNORECASE):
        return "tve"
    if named in (None, "csv") and has_dicts(lines):
        return "edgelist"
    if named is not None and named != "parquet":
        return named
    if re.search(r"(?im)^[ \t]*graph\s{0,100}\[", head):
        return "gml"
    return "tve" if not first or _TVE.search("\n".join(lines[:20])) else "csv"
