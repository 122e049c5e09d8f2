"""What is known about edit distances that may not have been searched to the end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph.arrays import Bools
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.ranked import pandas

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class EditBounds:
    """The edit distance is at least `lower`, which is proved, and at most `upper`, which `path` costs."""

    lower: float
    upper: float
    _explain: Callable[[], EditPath] = field(repr=False, compare=False)

    @property
    def exact(self) -> bool:
        return self.lower == self.upper

    @cached_property
    def path(self) -> EditPath:
        """The cheapest edits that were found."""
        return self._explain()

    def __reduce__(self) -> tuple[Any, ...]:
        return EditBounds, (self.lower, self.upper, partial(_itself, self.path))


def _itself(path: EditPath) -> EditPath:
    return path


class EditTimeout(SearchTimeout):
    """The time ran out before an edit distance was proved."""

    bounds: EditBounds


@dataclass(frozen=True, eq=False, repr=False)
class DistanceMatrix:
    """Bounds on the edit distance from each row's graph to each column's. As an array, it is `upper`."""

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    rows: list[Any]
    """The graphs' ids."""
    columns: list[Any]

    @property
    def exact(self) -> Bools:
        """Per pair, whether the bounds meet."""
        exact: Bools = self.lower == self.upper
        return exact

    def to_pandas(self) -> DataFrame:
        """Return `upper` under the graphs' ids."""
        pd = pandas()
        rows, columns = (pd.Index(ids, tupleize_cols=False) for ids in (self.rows, self.columns))
        frame: DataFrame = pd.DataFrame(self.upper, rows, columns)
        return frame

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.upper, dtype=dtype) if copy else np.asarray(self.upper, dtype=dtype)

    def __repr__(self) -> str:
        apart = np.count_nonzero(~self.exact)
        state = f"{apart:,} NOT EXACT" if apart else "exact"
        return f"<DistanceMatrix: {len(self.rows):,} by {len(self.columns):,}, {state}>"
