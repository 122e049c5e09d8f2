"""Giving each distinct id a small number, so that rows can be joined as arrays.

An id is compared as text, so the 7 of a Parquet file is the `7` of a CSV file. Where all ids are integers,
each has one spelling, and comparing the integers comes to the same.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.loaders.formats.arrow_buffers import byte_pieces, lengths_of, take
from nearmatch.loaders.formats.arrow_text import ArrowText
from nearmatch.loaders.formats.table import Cells, as_integers, as_text
from nearmatch.model.graph.arrays import I64, sort_with_positions

_MAX_WORDS = 8
"""Longer texts than this many words of 8 bytes are left to Arrow's hash table."""
_MIX = np.uint64(0x9E37_79B9_7F4A_7C15)
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], dtype=np.uint64)


def number_ids(columns: Sequence[Cells]) -> tuple[list[I64], int]:
    """Return each row's number, which is the same for equal ids, and a limit that the numbers are below."""
    large = [cells for cells in columns if isinstance(cells, ArrowText)]
    encoded: list[I64] = []
    known: list[str] = []
    if large:
        import pyarrow as pa

        texts = pa.chunked_array([chunk for cells in large for chunk in cells.texts.chunks], "large_string")
        codes, rows = _number_strings(texts)
        parts = np.split(codes, np.cumsum([len(cells.texts) for cells in large])[:-1])
        encoded = [cells.by_row(part) for cells, part in zip(large, parts, strict=True)]
        if len(large) == len(columns):
            return encoded, len(rows)
        known = take(texts, rows).to_pylist()
    numbers: dict[str, int] = defaultdict(count(len(known)).__next__, zip(known, count()))
    found = [
        encoded.pop(0) if isinstance(cells, ArrowText) else number_texts(cells, numbers) for cells in columns
    ]
    return found, len(numbers)


def _number_strings(texts: Any) -> tuple[I64, I64]:
    """Return a number for each of Arrow's strings, and a row with each number.

    A hash table of many ids misses the cache for each row, and sorting does not. So the strings' hashes are
    numbered as integers are. The few strings that then differ from another of their number get new ones.
    """
    if not len(texts):
        return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
    lengths = lengths_of(texts)
    numbers, rows, unsure = np.zeros(len(texts), dtype=np.int64), lengths[:0], np.ones(len(texts), np.bool_)
    if (width := int(lengths.max()) // 8 + 1) <= _MAX_WORDS:
        words, hashes = _pack(texts, width)
        hashes >>= len(texts).bit_length() + 1  # to leave room for the position
        numbers, rows = _rank(hashes.view(np.int64), 1 << 63 - len(texts).bit_length())
        unsure = np.logical_or.reduce([word != word[rows].take(numbers) for word in words])
    if len(others := np.flatnonzero(unsure)):
        interned = ArrowText(take(texts, others)).interned
        codes = interned.codes.astype(np.int64)
        numbers[others] = len(rows) + codes
        rows = np.concatenate([rows, others[first_rows(codes, len(interned.values))]])
    return numbers, rows


def _pack(texts: Any, width: int) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """Return each string as words, padded with zeros and with its length in the last byte, and their hash."""
    words, hashes, done = np.empty((width, len(texts)), np.uint64), np.zeros(len(texts), np.uint64), 0
    for starts, lengths, data in byte_pieces(texts):
        padded = np.concatenate([data, np.zeros(8 * width, dtype=np.uint8)])
        from_each_byte: NDArray[np.void] = np.ndarray(len(data) + 1, f"V{8 * width}", padded, strides=(1,))
        unmasked = from_each_byte[starts].view("<u8").reshape(-1, width)
        own = slice(done, done := done + len(starts))
        for number, word in enumerate(words[:, own]):
            word[:] = unmasked[:, number] & _MASKS.take(lengths - 8 * number, mode="clip")
            if number == width - 1:
                word |= lengths.view(np.uint64) << 56
            mixed = (hashes[own] ^ word) * _MIX
            hashes[own] = (mixed ^ mixed >> 32) * _MIX
    return words, hashes


def number_texts(cells: Cells, numbers: dict[str, int]) -> I64:
    """Look up each row's text in a table that numbers any new one."""
    column = as_text(cells)
    found = np.fromiter(map(numbers.__getitem__, column.values), dtype=np.int64, count=len(column.values))
    return found[column.codes]


def number_integers(columns: Sequence[I64]) -> tuple[list[I64], int]:
    """The same as `number_ids`. Integers that lie close together are their own numbers."""
    filled = [column for column in columns if len(column)]
    low = min((int(column.min()) for column in filled), default=0)
    high = max((int(column.max()) for column in filled), default=0)
    rows = sum(map(len, filled))
    if low >= 0 and high <= 2 * rows:
        return list(columns), high + 1
    if high - low <= 2 * rows:
        return [column - low for column in columns], high - low + 1
    numbers, found = _rank(np.concatenate(filled) - low, high - low + 1)
    return np.split(numbers, np.cumsum(list(map(len, columns)))[:-1]), len(found)


def _rank(values: I64, limit: int) -> tuple[I64, I64]:
    """Return each value's rank among the distinct ones, and the first row of each rank."""
    ordered, order = sort_with_positions(values, limit)
    firsts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
    ranks = np.empty(len(values), dtype=np.uint32)
    ranks[order] = np.repeat(np.arange(len(firsts), dtype=ranks.dtype), np.diff(firsts, append=len(values)))
    return ranks.astype(np.int64), order[firsts]


def all_as_integers(columns: Sequence[Cells]) -> list[I64] | None:
    found = []
    for cells in columns:
        if (integers := as_integers(cells)) is None:
            return None
        found.append(integers)
    return found


def first_rows(numbers: I64, limit: int) -> I64:
    """Return the first row that has each number, or -1."""
    first = np.full(limit, -1)
    first[numbers[::-1]] = np.arange(len(numbers) - 1, -1, -1)  # of several assignments, the last stands
    return first
