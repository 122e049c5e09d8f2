"""One offline page about some matches."""

from __future__ import annotations

from os import PathLike

from nearmatch.model.errors import InputError
from nearmatch.model.options import suggest_options, whole_number
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.table import Properties
from nearmatch.model.storage.atomic import require_writable
from nearmatch.queries.matching.overview import overview

_MOST_SHOWN = 200_000
_LINKS = 200


@suggest_options
def report(
    matches: Matches,
    path: str | PathLike[str],
    *,
    title: str = "Near matches",
    caption: str | None = None,
    properties: Properties = (),
    max_matches: int = 10_000,
) -> None:
    """Write an HTML page with the pattern, the counts, the missing links, and matches to page through.

    The page is one file, and fetches nothing. Its counts and links cover all of `matches`.

    Args:
        caption: The property that names the nodes. The default is `name`, `title` or `code`, or else the id.
        properties: Further node properties to put in the page, to be seen and filtered by.
        max_matches: Draw at most this many: some at each distance, and some for each of the best links.
    """
    from nearmatch.writers.report import write_report

    if not isinstance(matches, Matches):
        raise InputError(f"A report is made from the result of match, not from {type(matches).__name__}.")
    most = whole_number("max_matches", max_matches, least=1, most=_MOST_SHOWN)
    require_writable(path)
    write_report(overview(matches, most, _LINKS), path, str(title), caption, properties)
