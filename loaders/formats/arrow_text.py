"""A column of text that stays in Arrow's buffers, so that a large table costs no Python object per cell."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.loaders.formats.arrow_buffers import byte_pieces, lengths_of, take, to_numpy
from nearmatch.model.graph.arrays import I64, Bools, Interned
from nearmatch.model.graph.columns import Column

SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))
"""What `str.strip` removes."""
INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


@dataclass(frozen=True, eq=False)
class ArrowText:
    """Row `i` is `texts[rows[i]]`, or `texts[i]` if `rows` is None. It is trimmed, and "" is null."""

    texts: Any
    """A chunked array of large strings, without nulls."""
    rows: I64 | None = None
    original: Any = None
    """If the cells came with the type of text, and so are never numbers: `texts` untrimmed, with nulls."""

    @classmethod
    def of_strings(cls, strings: Any, rows: I64 | None = None) -> ArrowText:
        """Hold the strings of a data frame or a Parquet file."""
        strings = strings.cast("large_string")
        return cls(trim_all(strings.fill_null("") if strings.null_count else strings), rows, strings)

    def __len__(self) -> int:
        return len(self.texts if self.rows is None else self.rows)

    def __getitem__(self, row: int) -> str:
        return str(self.texts[row if self.rows is None else int(self.rows[row])].as_py())

    def take(self, rows: I64) -> ArrowText:
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def in_rows(self) -> Any:
        """Return a chunked array with each row's text."""
        return self.texts if self.rows is None else take(self.texts, self.rows)

    def to_list(self) -> list[str]:
        """Return each row's text. Rows that share one here share an object."""
        if self.rows is not None and len(self.rows) and np.bincount(self.rows).max() > 1:
            return list(map(self.interned.values.__getitem__, self.interned.codes.tolist()))
        return list(self.in_rows().to_pylist())

    def starts_with(self, text: str) -> Bools:
        from pyarrow import compute

        return self.by_row(to_numpy(compute.starts_with(self.texts, text)))

    def ends_with(self, text: str) -> Bools:
        from pyarrow import compute

        if not any((data == text.encode()[0]).any() for *_, data in byte_pieces(self.texts)):
            return np.zeros(len(self), dtype=np.bool_)
        return self.by_row(to_numpy(compute.ends_with(self.texts, text)))

    def equals(self, text: str) -> Bools:
        same: Bools = self.by_row(lengths_of(self.texts) == len(text.encode()))
        return same & self.starts_with(text) if text and same.any() else same

    def by_row(self, per_text: NDArray[Any]) -> NDArray[Any]:
        return per_text if self.rows is None else per_text[self.rows]

    @cached_property
    def interned(self) -> Interned[str]:
        return self._intern(self.texts)

    def to_column(self) -> Column:
        """Return cells that came with their type as they came. Equal ones share an object."""
        strings = self._intern(self.original)
        return Column.of(strings.values).take(strings.codes)

    def _intern(self, strings: Any) -> Interned[Any]:
        if not len(strings):
            return Interned.of([])
        encoded = strings.dictionary_encode(null_encoding="encode").chunks
        codes = np.concatenate([np.from_dlpack(chunk.indices) for chunk in encoded if len(chunk)])
        return Interned(self.by_row(codes.view(np.uint32)), tuple(encoded[-1].dictionary.to_pylist()))


def trim_all(strings: Any) -> Any:
    """Do to Arrow's strings what `trim` does to one."""
    from pyarrow import compute

    if compute.all(compute.string_is_ascii(strings)).as_py():
        return compute.ascii_trim(strings, "".join(filter(str.isascii, SPACES)))
    for characters in (SPACES, INVISIBLE, SPACES):
        strings = compute.utf8_trim(strings, characters)
    return strings
