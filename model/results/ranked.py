"""What all results share: saying whether the search ran to its end, and becoming a data frame."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from numpy.typing import NDArray

from nearmatch.model.errors import MissingExtraError

if TYPE_CHECKING:
    from pandas import DataFrame

StoppedBy: TypeAlias = Literal["limit", "timeout"] | None
Stats: TypeAlias = Mapping[str, Any]


class Ranked:
    """A result that is a dataclass of arrays, with a row per match, link, hit or pair."""

    distances: NDArray[Any]
    stopped_by: StoppedBy

    @property
    def complete(self) -> bool:
        """Whether these are all that there are."""
        return self.stopped_by is None

    def __len__(self) -> int:
        return len(self.distances)

    def _slice(self, rows: slice, *arrays: str) -> Self:
        """Cut `distances` and the other named arrays. A slice that leaves a row out is incomplete."""
        cut = {name: getattr(self, name)[rows] for name in ("distances", *arrays)}
        stopped_by = self.stopped_by or ("limit" if len(cut["distances"]) < len(self) else None)
        return replace(self, **cut, stopped_by=stopped_by)  # type: ignore[type-var]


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
