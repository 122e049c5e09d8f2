"""One offline page about some matches or cases."""

from __future__ import annotations

from os import PathLike

from nearmatch.model.errors import InputError
from nearmatch.model.options import suggest_options, whole_number
from nearmatch.model.results.cases import Cases
from nearmatch.model.results.hits import Hits
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.pairs import Pairs
from nearmatch.model.results.table import Properties
from nearmatch.model.storage.atomic import require_writable
from nearmatch.queries.matching.overview import overview

_MOST_SHOWN = 200_000
_LINKS = 200


@suggest_options
def report(
    matches: Matches | Cases | Hits | Pairs,
    path: str | PathLike[str],
    *,
    title: str = "Near matches",
    caption: str | None = None,
    properties: Properties = (),
    max_matches: int = 10_000,
) -> None:
    """Write an HTML page with the pattern, the counts, the missing links, and matches to page through.

    The page is one file, and fetches nothing. Its counts and links cover all of `matches`. Given
    `Cases`, it has their ranking and a picture of each, for the first 300. Given `Hits` or `Pairs`, it
    draws the edits of the first 200.

    Args:
        matches: The result to show.
        path: The file to write.
        title: The page's heading.
        caption: The property that names the nodes. The default is `name`, `title` or `code`, or else the id.
        properties: Further properties to put in the page: `"city"` of nodes, `"t.amount"` of a relationship.
        max_matches: Draw at most this many: some at each distance, and some for each of the best links.
    """
    from nearmatch.writers.gallery import write_gallery
    from nearmatch.writers.report import write_report
    from nearmatch.writers.report.cases import write_case_report

    if not isinstance(matches, Matches | Cases | Hits | Pairs):
        raise InputError(
            "A report is made from the result of match or cases, or from hits or pairs, "
            f"not from {type(matches).__name__}."
        )
    most = whole_number("max_matches", max_matches, least=1, most=_MOST_SHOWN)
    require_writable(path)
    if isinstance(matches, Hits | Pairs):
        write_gallery({None: matches}, path, str(title), min(most, 200))
    elif isinstance(matches, Cases):
        write_case_report(matches, most, path, str(title), caption, properties)
    else:
        write_report(overview(matches, most, _LINKS), path, str(title), caption, properties)
