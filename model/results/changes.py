"""What one update did to the matches of a watch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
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
    so an update that changed no match gives a false value.
    """

    sizes: tuple[int, int, int] | None
    """How many appeared, changed and went, unless the watch only counts."""
    read: Callable[[Kind], tuple[Matches, NDArray[np.uint8]]] = field(repr=False)
    """Builds the matches of a kind, with the distance that each had before."""

    @cached_property
    def appeared(self) -> Matches:
        """Those that were no match before."""
        return self.read("appeared")[0]

    @cached_property
    def _changed(self) -> tuple[Matches, NDArray[np.uint8]]:
        return self.read("changed")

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
        return self.read("went")[0]

    @cached_property
    def kept(self) -> Matches:
        """For a watch that keeps a tag: matches at their old distance, whose elements may have changed."""
        return self.read("kept")[0]

    def __len__(self) -> int:
        return len(self.appeared) if self.sizes is None else sum(self.sizes)

    def __repr__(self) -> str:
        if self.sizes is None:
            return "<Changes: not listed>"
        return "<Changes: {:,} appeared, {:,} changed, {:,} went>".format(*self.sizes)
