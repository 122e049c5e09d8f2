"""The limits on input, which make a file that would exhaust the memory an error and not a killed process."""

from __future__ import annotations

import numpy as np

from nearmatch.model.errors import LimitError
from nearmatch.model.memory import bytes_from_environment, total_bytes

MEMORY_SHARE = 16
"""Input may count as this fraction of the memory. Reading takes about 8 times what it counts as."""
CELL_BYTES = 8
MAX_REJECTED = 1_000_000
MAX_RATIO = 200
ANY_RATIO_BYTES = 32 << 20
"""A compressed file may unpack to `MAX_RATIO` times its size, or to this much."""
MAX_DEPTH = 100
"""Of XML elements, GML lists and JSON values."""
MAX_TOKEN = 16 << 20
"""The characters of one XML tag or comment, or of one cell of a table."""
MAX_COLUMNS = 10_000

_MARKS = {
    "csv": {"\n": 24, **dict.fromkeys(",;|\t ", CELL_BYTES)},
    "edgelist": {"\n": 256, ":": 64},
    "sif": {"\n": 64, " ": 64, "\t": 64},
    "pajek": {"\n": 64, " ": 32, "\t": 32},
    **{form: {"\n": 24, **dict.fromkeys(",;\t ", CELL_BYTES)} for form in ("matrix", "mtx", "tudataset")},
    "tve": {"\n": 4, "t": 32},
    **{form: {"<": 64, "=": 16} for form in ("graphml", "gxl", "cxl")},
    "gexf": {"<": 192, "=": 48},
    "gml": {"[": 64, "\n": 4, " ": 4},
    "json": {"{": 64, "[": 16, ",": 24},
    "smiles": {"\n": 128, "": 16},
    "sdf": {"\n": 32},
}
"""By format, the bytes that a character counts as for the Python objects that it stands for. "" is any."""
_BLOCK = 1 << 18
_FIX = "Load a part of it, or if there is memory enough, set NEARMATCH_INPUT_MB to the megabytes to allow."


class InputBudget:
    """How much more one call may read, in all of its files together."""

    def __init__(self) -> None:
        chosen = bytes_from_environment("NEARMATCH_INPUT_MB")
        self.chosen = chosen is not None
        self.most = chosen or total_bytes() // MEMORY_SHARE
        self.spent = 0

    def require(self, name: str, size: int, packed_size: int | None = None) -> None:
        if self.spent + size > self.most:
            raise LimitError(
                f"With {name}, the input, once unpacked and parsed, is over the limit of "
                f"{self.most >> 20:,} MB. {_FIX}"
            )
        if (
            packed_size is not None
            and not self.chosen
            and size > max(ANY_RATIO_BYTES, MAX_RATIO * packed_size)
        ):
            raise LimitError(
                f"{name} unpacks to over {MAX_RATIO} times its size, which real data hardly does. "
                "If you trust it, unpack it first, or set NEARMATCH_INPUT_MB to the megabytes to allow."
            )

    def spend(self, name: str, size: int) -> None:
        self.require(name, size)
        self.spent += size

    def spend_on_parsing(self, name: str, text: str | bytes, form: str) -> None:
        """Count what a text will become, before it does."""
        self.spend(name, sum(size * _count(text, mark) for mark, size in _MARKS[form].items()))

    def require_cells(self, name: str, rows: int, columns: int) -> None:
        """Every property takes room in every row, so a small file with many keys can be a huge table."""
        if columns > MAX_COLUMNS:
            raise LimitError(
                f"{name} has more than {MAX_COLUMNS:,} columns or property keys. Remove those that you do "
                "not need."
            )
        if rows * columns > self.most // 2:
            raise LimitError(
                f"{name} makes a table of {rows:,} rows and {columns:,} columns, "
                f"which is over the limit of {self.most // 2:,} cells. {_FIX}"
            )


def _count(text: str | bytes, mark: str) -> int:
    """`text.count` for one ASCII character or none, in a fraction of its time."""
    if isinstance(text, bytes):
        return text.count(mark.encode())
    if not mark or mark not in text:
        return 0 if mark else len(text) + 1
    blocks = (text[start : start + _BLOCK].encode(errors="replace") for start in range(0, len(text), _BLOCK))
    return sum(int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(mark))) for block in blocks)


def too_deep(name: str, line: int) -> LimitError:
    return LimitError(
        f"{name}, line {line}: the nesting is deeper than {MAX_DEPTH} levels. Flatten it, or export tables."
    )
