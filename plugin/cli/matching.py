"""The commands that search for a pattern."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Annotated, Any

from typer import Argument, Exit, Option

from nearmatch.cli.flags import Given
from nearmatch.cli.output import Format, note, printable, rows_of, show, working
from nearmatch.cli.results import Output, Scheduler
from nearmatch.cli.sources import GraphSource
from nearmatch.cli.words import only_one
from nearmatch.model.errors import InputError
from nearmatch.model.results.cases import Cases
from nearmatch.model.results.counts import Counts
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.plan import Plan
from nearmatch.model.storage.atomic import require_writable
from nearmatch.queries.cluster import connect_to_scheduler
from nearmatch.queries.matching.cases import CasesQuery
from nearmatch.queries.matching.estimate import EstimateCountQuery
from nearmatch.queries.matching.explain import ExplainQuery
from nearmatch.queries.matching.missing_links import MissingLinksQuery
from nearmatch.queries.matching.node_counts import NodeCountsQuery
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.matching.search import CountQuery, MatchQuery
from nearmatch.queries.query import Result
from nearmatch.reporting import report as write_report
from nearmatch.writers.tags.options import Write

_NO_TAG = Write()


@dataclass(frozen=True, kw_only=True)
class PatternSearch:
    pattern: Annotated[
        str, Argument(help="Text such as '(a:Account)-[:PAYS]->(b)', or a file with a pattern.")
    ]
    explain: Annotated[bool, Option("--explain", help="Show how it would be searched for, and stop.")] = False
    scheduler: Scheduler = None
    output: Output
    source: GraphSource

    @property
    def shown(self) -> list[str]:
        """The properties to add to the rows."""
        return list(self.source.load.properties)

    def run(
        self, kind: type[PatternQuery[Result]], given: Given, write: Write = _NO_TAG, *keys: str
    ) -> Result:
        """Answer a query, and save its rows. `keys` are further node properties to load."""
        source = self.source
        self.output.check(write, source.files)
        pattern = only_one(self.pattern, source.read_word(self.pattern))
        if self.explain:
            asked = ExplainQuery.of({"max_missing": kind.max_missing} | given, pattern=pattern)
            asked, graph = source.prepare(asked, [], tagged=False)
            self._show_plan(asked.run(graph))
            raise Exit
        query = kind(pattern=pattern, **given)
        if self.scheduler is not None and not kind.takes_client:
            raise InputError("This query runs on one machine. Leave out --scheduler.")
        client = source.enter_context(connect_to_scheduler(self.scheduler))  # before a long load
        query, graph = source.prepare(
            query, [*self.shown, *keys, *write.tag_properties], tagged=write.tag is not None
        )
        with working("Searching"):
            return query.run(graph, client)

    def _show_plan(self, plan: Plan) -> None:
        if self.output.form is Format.table:
            print(printable(str(plan), keep="\n"))
        else:
            show(self.output.form, [plan.to_dict()], ["search", "ordered_by", "pruning", "tested", "reason"])

    def deliver(self, result: Any, write: Write = _NO_TAG) -> None:
        self.output.save(result, self.shown)
        if write.tag is not None:
            self.output.tag(self.source.database, result, write)
        elif not self.output.repeats_file:
            self.output.print(result, self.shown)
        self.output.finish(result.stopped_by, result.stats)


@dataclass(frozen=True)
class Report:
    report: Annotated[
        str | None, Option(metavar="FILE.html", help="Write a page with pictures, to open in a browser.")
    ] = None
    caption: Annotated[
        str | None, Option(metavar="KEY", help="With --report: the property that names the nodes.")
    ] = None

    def check(self) -> list[str]:
        """Return the node properties that it needs."""
        if (path := self.report) is not None:
            if not path.lower().endswith((".html", ".htm")):
                raise InputError(f"--report writes a web page, so end its name with .html, not as {path!r}.")
            require_writable(path)
        elif self.caption is not None:
            raise InputError(
                "--caption names the nodes of a report. Add --report FILE.html, or use --property."
            )
        return [self.caption] if self.caption else []

    def write(self, result: Matches | Cases, shown: list[str]) -> None:
        if self.report is not None:
            with working("Writing the report"):
                write_report(result, self.report, caption=self.caption, properties=shown)
            note(f"Wrote {self.report}.")


def match(*, given: Annotated[Given, MatchQuery], write: Write, page: Report, search: PatternSearch) -> None:
    """List the places where a graph almost matches a pattern."""
    output, shown = search.output, search.shown
    with search.source:
        matches = search.run(MatchQuery, given, write, *page.check())
        page.write(matches, shown)
        output.save(matches, shown)
        if write.tag is not None:
            output.tag(search.source.database, matches, write)
        elif output.repeats_file or (page.report is not None and output.form is Format.table):
            output.print(Counts(matches.counts(), {}))
        else:
            output.print(matches, shown, _records(matches, shown))
    output.finish(matches.stopped_by, matches.stats)


def count(*, given: Annotated[Given, CountQuery], search: PatternSearch) -> None:
    """Count the matches at each distance, without listing them."""
    with search.source:
        search.deliver(search.run(CountQuery, given))


def estimate_count(*, given: Annotated[Given, EstimateCountQuery], search: PatternSearch) -> None:
    """Estimate the matches at each distance by sampling, with an interval."""
    with search.source:
        search.deliver(search.run(EstimateCountQuery, given))


def cases(*, given: Annotated[Given, CasesQuery], write: Write, page: Report, search: PatternSearch) -> None:
    """Group the matches into cases, and rank those."""
    with search.source:
        found = search.run(CasesQuery, given, write, *page.check())
        page.write(found, search.shown)
        search.deliver(found, write)


def node_counts(*, given: Annotated[Given, NodeCountsQuery], search: PatternSearch) -> None:
    """Count each node's matches at each distance, without listing them."""
    with search.source:
        search.deliver(search.run(NodeCountsQuery, given))


def missing_links(*, given: Annotated[Given, MissingLinksQuery], write: Write, search: PatternSearch) -> None:
    """Rank absent relationships by the matches that each would complete."""
    with search.source:
        search.deliver(search.run(MissingLinksQuery, given, write), write)


def _records(matches: Matches, properties: list[str]) -> Iterator[dict[str, Any]]:
    """Yield the rows of `--format json`, which nest a match's nodes and relationships."""
    plain = matches.fields(slice(0))
    unwanted = ["reasons"] * ("reasons" not in plain) + ["paths"] * (not matches.pattern.paths)
    rows = rows_of(matches.batches(properties)) if properties else repeat({})
    for found, row in zip(matches, rows, strict=False):
        record = {name: value for name, value in vars(found).items() if name not in unwanted}
        yield record | {name: value for name, value in row.items() if name not in plain}
