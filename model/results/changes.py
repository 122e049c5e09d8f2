"""What one update did to the matches of a watch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.results.matches import Matches

Kind: TypeAlias = Literal["appeared", "changed", "went", "kept"]


@dataclass(frozen=True, eq=False, repr=False)
class Changes:
    """The matches that an update made, ended or moved to another distance.

    Each of the results is an ordinary `Matches`, nearest first. Its `graph` holds just the nodes of those
    matches and the relationships among them, and later updates leave it as it is. `len` counts the changes,
    so an update that changed no match gives a false value. With `listing=False`, none of it can be read.
    """

    _sizes: tuple[int, int, int] | None
    _read: Callable[[Kind], tuple[Matches, NDArray[np.uint8]]]
    """Builds the matches of a kind, with the distance that each had before."""

    @property
    def sizes(self) -> tuple[int, int, int]:
        """How many appeared, changed and went."""
        return self._sizes or (len(self.appeared), len(self.changed), len(self.went))

    @cached_property
    def appeared(self) -> Matches:
        """Those that were no match before."""
        return self._read("appeared")[0]

    @cached_property
    def _changed(self) -> tuple[Matches, NDArray[np.uint8]]:
        return self._read("changed")

    @property
    def changed(self) -> Matches:
        """Those whose distance changed, as they now are."""
        return self._changed[0]

    @property
    def previous_distances(self) -> NDArray[np.uint8]:
        """The distance that each of `changed` had before."""
        return self._changed[1]

    @cached_property
    def went(self) -> Matches:
        """Those that are no match any more, as they were."""
        return self._read("went")[0]

    @cached_property
    def kept(self) -> Matches:
        """For a watch that keeps a tag: matches at their old distance, whose elements may have changed."""
        return self._read("kept")[0]

    def __len__(self) -> int:
        return sum(self.sizes)

    def __repr__(self) -> str:
        if self._sizes is None:
            return "<Changes: not listed>"
        return "<Changes: {:,} appeared, {:,} changed, {:,} went>".format(*self.sizes)
