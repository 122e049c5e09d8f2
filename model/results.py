"""What all results share: saying whether the search ran to its end, and becoming a data frame."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from nearmatch.model.errors import MissingExtraError

if TYPE_CHECKING:
    import pandas as pd

StoppedBy: TypeAlias = Literal["limit", "timeout"] | None
Stats: TypeAlias = Mapping[str, Any]


def describe_stop(stopped_by: StoppedBy) -> str:
    """Return the words that a result's `repr` ends with."""
    return "complete" if stopped_by is None else f"INCOMPLETE, stopped by {stopped_by}"


def data_frame(columns: Mapping[Any, Any], stopped_by: StoppedBy) -> pd.DataFrame:
    """Build a frame whose `attrs` say whether its rows are all there are."""
    try:
        import pandas as pd
    except ImportError as error:
        raise MissingExtraError.of("pandas", "A data frame") from error
    frame = pd.DataFrame(dict(enumerate(columns.values())))
    frame.columns = pd.Index(list(columns), tupleize_cols=False)
    frame.attrs.update(complete=stopped_by is None, stopped_by=stopped_by)
    return frame
