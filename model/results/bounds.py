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
from nearmatch.model.graph.ids import Ids
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.ranked import Stats, pandas
from nearmatch.model.results.table import (
    Field,
    Fields,
    Properties,
    Tabular,
    choose_properties,
    with_properties,
)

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
class DistanceMatrix(Tabular):
    """Bounds on the edit distance from each row's graph to each column's. As an array, it is `upper`.

    In a file it has a row per cell, with `a`, `b`, `lower`, `upper` and `exact`.
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    rows: list[Any]
    """The graphs' ids."""
    columns: list[Any]
    stats: Stats = field(default_factory=dict)

    stopped_by = None

    @property
    def exact(self) -> Bools:
        """Per pair, whether the bounds meet."""
        exact: Bools = self.lower == self.upper
        return exact

    def __len__(self) -> int:
        """The number of its cells."""
        return self.upper.size

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return some cells, which are numbered row by row."""
        a, b = np.divmod(np.arange(*rows.indices(len(self))), max(len(self.columns), 1))
        lower, upper = self.lower[a, b], self.upper[a, b]
        fields: Fields = {
            "a": Field.of_ids(Ids.of(self.rows), a.astype(np.uint32)),
            "b": Field.of_ids(Ids.of(self.columns), b.astype(np.uint32)),
            "lower": Field(lower),
            "upper": Field(upper),
            "exact": Field(lower == upper),
        }
        return with_properties(fields, None, {}, properties)

    def to_pandas(self, *, properties: Properties = ()) -> DataFrame:
        """Return `upper` under the graphs' ids."""
        choose_properties(None, properties)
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
