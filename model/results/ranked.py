"""What all results share: saying whether the search ran to its end, and becoming a data frame."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError, MissingExtraError

if TYPE_CHECKING:
    from pandas import DataFrame

StoppedBy: TypeAlias = Literal["limit", "timeout"] | None
Stats: TypeAlias = Mapping[str, Any]
Which: TypeAlias = slice | Sequence[bool] | NDArray[np.bool_] | Callable[[Any], object]
"""Some rows of a result: a slice, a truth value per row, or a function that gives one for a row."""


class Ranked:
    """A result that is a dataclass of arrays, with a row per match, link, hit or pair."""

    distances: NDArray[Any]
    stopped_by: StoppedBy

    @property
    def complete(self) -> bool:
        """False if a limit or a timeout cut the result short. `stopped_by` then says which."""
        return self.stopped_by is None

    def __len__(self) -> int:
        return len(self.distances)

    def select(self, which: Which) -> Self:
        """Return the rows that a mask or a function picks, as a result that can be tagged and exported.

        It is complete if this one is, since it holds all that were wanted. `result[which]` is the same.
        """
        if isinstance(which, int | np.integer):
            raise InputError(f"Select by a truth value per row or by a function, and not by {which!r}.")
        return cast(Self, cast(Any, self)[which])

    def _slice(self, which: Which, *arrays: str) -> Self:
        """Cut `distances` and the other named arrays. A slice that leaves a row out is incomplete."""
        rows = which if isinstance(which, slice) else self._mask(which)
        cut = {name: getattr(self, name)[rows] for name in ("distances", *arrays)}
        if isinstance(which, slice):
            cut["stopped_by"] = self.stopped_by or ("limit" if len(cut["distances"]) < len(self) else None)
        else:
            cut["asked"] = None  # the query alone would give other rows
        return replace(self, **cut)  # type: ignore[type-var]

    def _mask(self, which: object) -> NDArray[np.bool_]:
        if callable(which):
            return np.fromiter((bool(which(row)) for row in cast(Iterable[Any], self)), np.bool_, len(self))
        mask = np.asarray(which)
        if mask.ndim != 1 or (mask.dtype != np.bool_ and len(mask)):
            raise _NoMaskError(
                "Select by a function, or by a mask with True or False for each row and no nulls, and not by "
                f"{type(which).__name__}{f' of {mask.dtype}' * bool(mask.ndim)}."
            )
        if len(mask) != len(self):
            raise InputError(f"The mask has {len(mask):,} values for {len(self):,} rows. Give one for each.")
        return mask.astype(np.bool_)


class _NoMaskError(InputError, TypeError):
    """It is also what a sequence raises for an index of the wrong type."""


def describe_stop(stopped_by: StoppedBy) -> str:
    """Return the words that a result's `repr` ends with."""
    return "complete" if stopped_by is None else f"INCOMPLETE, stopped by {stopped_by}"


def pandas() -> Any:
    """Import pandas, or say how to get it."""
    try:
        import pandas
    except ImportError as error:
        raise MissingExtraError.of("pandas", "A data frame") from error
    return pandas


def data_frame(columns: Mapping[Any, Any], stopped_by: StoppedBy) -> DataFrame:
    """Build a frame whose `attrs` say whether its rows are all there are."""
    pd = pandas()
    frame: DataFrame = pd.DataFrame(dict(enumerate(columns.values())))
    frame.columns = pd.Index(list(columns), tupleize_cols=False)
    frame.attrs.update(complete=stopped_by is None, stopped_by=stopped_by)
    return frame
