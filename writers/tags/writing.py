"""Writing a result under a tag: take the lease, undo what was left unfinished, write what differs, publish.

Every batch can be sent twice, as happens when the connection is lost just after a commit. New matches get
ascending keys, so a batch with keys in its range is done. A new match's nodes are checked again after
they are linked: from then on they cannot be deleted, so none that took over an id in between stays tagged.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import compress, pairwise, starmap
from typing import Any, Literal, TypeAlias

import numpy as np

from nearmatch.database.quoting import quote
from nearmatch.database.runner import CypherRunner, Row, Run
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import I64, Bools
from nearmatch.model.messages import option
from nearmatch.model.progress import step
from nearmatch.writers.tags.batching import run_batches
from nearmatch.writers.tags.checks import check_max_removed, check_removal, check_result
from nearmatch.writers.tags.difference import Difference, difference_to
from nearmatch.writers.tags.findings import FACT_NAMES, Facts, Findings, Result
from nearmatch.writers.tags.kinds import findings_of
from nearmatch.writers.tags.lease import FINISH, RELEASE, THE_TAG, Lease, hold_lease
from nearmatch.writers.tags.node_identity import NODES_AT_ONCE, NodeIdentity
from nearmatch.writers.tags.reading import RUN_RECORD
from nearmatch.writers.tags.schema import VERSIONED_INCLUDES, check_tag, ensure_constraints, require_format
from nearmatch.writers.tags.stored import BY_KEY, ENTRIES_BY_KEY, SEEK, Stored, read_stored
from nearmatch.writers.tags.sweeping import execute_in_batches, sweep, undo_unpublished
from nearmatch.writers.tags.widening import widen

Partial: TypeAlias = Literal["refuse", "add", "replace"]

MAX_MATCHES = 1_000_000
LINKS_AT_ONCE = 12_500
"""How many relationships one transaction creates. The server holds them all until it commits."""
THE_RUN = f"RETURN id(r) AS number, {RUN_RECORD} AS run"
_OF_ROW = f"MATCH (m:NearMatch {{key: row[0]}}) {SEEK}"


@dataclass(frozen=True)
class WriteSummary:
    """What a write did, or would do, in matches."""

    created: int
    """Not in the tag before."""
    changed: int
    """In the tag before, but with another distance, or other relationships or edits."""
    kept: int
    """In the tag before, just as they are."""
    removed: int
    """In the tag before, but not any more."""
    skipped: int
    """In the result, but left out because a node is gone or has changed since it was loaded."""


def write_tag(
    runner: CypherRunner,
    result: Result,
    tag: str,
    *,
    dry_run: bool,
    partial: Partial,
    max_matches: int,
    wait: float,
    max_removed: int | float | None = None,
    asked: Mapping[str, Any] | None = None,
    properties: Sequence[str] = (),
) -> WriteSummary:
    """Make a tag hold a result. `asked` is the query and its load as JSON values, for the run's record."""
    write = prepare_write(runner, result, tag, partial, max_matches, max_removed, asked, properties)
    if dry_run:
        return summary_of(write.rehearse())
    ensure_constraints(runner)
    with hold_lease(runner, tag, wait) as lease:
        return write.perform(lease)


def rehearse_tag(
    runner: CypherRunner,
    result: Result,
    tag: str,
    *,
    partial: Partial,
    max_matches: int,
    max_removed: int | float | None = None,
    asked: Mapping[str, Any] | None = None,
    properties: Sequence[str] = (),
) -> Difference:
    """Return what a write would change, or raise what it would raise."""
    return prepare_write(runner, result, tag, partial, max_matches, max_removed, asked, properties).rehearse()


def tidy_tag(runner: CypherRunner, tag: str) -> None:
    """Take back now what an interrupted write left, which would otherwise wait for the next one."""
    with hold_lease(runner, tag, wait=0) as lease:
        undo_unpublished(lease)
        lease.transact(lease.finish)


def summary_of(changes: Difference) -> WriteSummary:
    created = len(changes.appeared)
    return WriteSummary(created, len(changes.changed), changes.kept, len(changes.gone), len(changes.skipped))


def prepare_write(
    runner: CypherRunner,
    result: Result,
    tag: str,
    partial: Partial,
    max_matches: int,
    max_removed: int | float | None,
    asked: Mapping[str, Any] | None,
    properties: Sequence[str],
) -> TagWrite:
    check_result(result, check_tag(tag), partial, max_matches)
    check_max_removed(max_removed)
    record = {
        "complete": result.complete,
        "stoppedBy": result.stopped_by,
        "asked": None if asked is None else json.dumps(dict(asked)),
    }
    findings = findings_of(result, properties)
    (database,) = runner.query("CALL db.info() YIELD id, name")
    if database["id"] != findings.origin.database_id and findings.id_property is None:
        raise InputError(
            f"This result was loaded from another database than {database['name']!r}, where its ids mean "
            "other nodes. Load from this one, or load with an "
            + option("id_property")
            + " by which the nodes can be found."
        )
    remove = result.complete or partial == "replace"
    return TagWrite(runner, tag, findings, record, remove=remove, max_removed=max_removed)


@dataclass(frozen=True)
class Staged:
    """What some findings have become in the version that is not published yet."""

    summary: WriteSummary
    created: I64
    """The findings that were given a match node."""
    key_numbers: I64
    """What `Lease.keys` makes their keys of."""


class TagWrite:
    """The steps of writing one result. `perform` takes them all."""

    def __init__(
        self,
        runner: CypherRunner,
        tag: str,
        findings: Findings,
        record: dict[str, Any],
        *,
        remove: bool = True,
        max_removed: int | float | None = None,
    ) -> None:
        self.runner, self.tag, self.findings = runner, tag, findings
        self.about = record | _describe(findings)
        self.remove, self.max_removed = remove, max_removed
        self.identity = NodeIdentity(findings.nodes, findings.id_property, findings.label_property)
        self.numbers = np.full(len(findings.nodes), -1, dtype=np.int64)
        self.names = [*FACT_NAMES[findings.kind], *map(quote, findings.value_names)]
        self.stored_facts = [*(f"f.{name}" for name in self.names), *findings.also_read]

    def rehearse(self) -> Difference:
        query = f"{THE_TAG} RETURN t.version AS version, t.kind AS kind, t.format AS format"
        version, kind = 0, None
        for row in self.runner.query(query, tag=self.tag):
            require_format(self.tag, row["format"])
            version, kind = row["version"], row["kind"]
        return self.compare(self._stored(lambda: None), version, kind, lambda: None)

    def perform(self, lease: Lease) -> WriteSummary:
        stored = self.read_published(lease)
        summary = self.stage(lease, self.compare(stored, lease.version, lease.kind, lease.keep_alive)).summary
        sweep(lease, stored.ended_by)
        publish(lease, self.about, summary, int(stored.live_in(lease.version).sum()))
        return summary

    def read_published(self, lease: Lease) -> Stored:
        """Undo what was left unfinished, and read the whole tag."""
        stored = self._stored(lease.keep_alive)
        if stored.is_ahead_of(lease.version):
            undo_unpublished(lease)
            stored = self._stored(lease.keep_alive)
        return stored

    def compare(
        self, stored: Stored, version: int, kind: str | None, keep_alive: Callable[[], None]
    ) -> Difference:
        """Return what it takes for the findings to replace `stored`, or raise if that is refused."""
        same_kind = kind in (None, self.findings.kind)
        if not same_kind and not self.remove:
            raise InputError(
                f"The tag {self.tag!r} is of the kind {kind!r}, so a result of the kind "
                f"{self.findings.kind!r} cannot be added to it. Use another tag."
            )
        self.locate(keep_alive)
        changes = difference_to(
            stored, version, self.findings, self.numbers, same_kind=same_kind, remove=self.remove
        )
        check_removal(self.tag, len(changes.gone), int(stored.live_in(version).sum()), self.max_removed)
        return changes

    def locate(self, keep_alive: Callable[[], None]) -> None:
        """Fill `numbers` with the numeric id that each of the findings' nodes has now, or -1."""
        used = np.unique(self.findings.includes.nodes)
        for start in range(0, len(used), NODES_AT_ONCE):
            rows = used[start : start + NODES_AT_ONCE]
            self.numbers[rows] = self.runner.read(partial(self.identity.locate, rows=rows))
            keep_alive()

    def stage(self, lease: Lease, changes: Difference) -> Staged:
        """Write a difference under the next version."""
        if lease.version == 0:
            widen(lease)
        if changes.amended or self.findings.kind == "cases":
            lease.execute(f"{THE_TAG} SET t.format = $format", format=VERSIONED_INCLUDES)
        end_entries(lease, changes.gone + [key for key, _ in changes.changed])
        execute_in_batches(
            lease,
            "Merging",
            f"UNWIND $keys AS row {_OF_ROW} MATCH (m)<-[f:NM_FOUND {{until: $version}}]-() "
            "SET f.mergedInto = row[1]",
            list(map(list, changes.merged.items())),
            version=lease.version + 1,
        )
        self._change_all(lease, changes)
        numbers = lease.reserve_keys(len(changes.new))
        created = self._create_all(lease, changes.new, numbers)
        summary, lost = summary_of(changes), int(np.sum(~created))
        summary = replace(summary, created=summary.created - lost, skipped=summary.skipped + lost)
        return Staged(summary, changes.new[created], np.flatnonzero(created) + numbers.start)

    @property
    def _entry(self) -> str:
        """The properties of a new entry, from a `row` that holds a key and then the facts."""
        facts = ", ".join(f"{name}: row[{column}]" for column, name in enumerate(self.names, start=1))
        return f"{{since: $version, {facts}}}"

    def _stored(self, keep_alive: Callable[[], None]) -> Stored:
        with step("Reading the tag"):
            return self.runner.read(lambda run: read_stored(run, self.tag, self.stored_facts, keep_alive))

    def _change_all(self, lease: Lease, changes: Difference) -> None:
        """Give their new entries to the matches that have changed or returned."""
        batches: list[list[tuple[str, Facts]]] = []
        room = 0
        for key, facts in changes.changed + changes.returned:
            if room <= 0:
                batches.append([])
                room = LINKS_AT_ONCE
            batches[-1].append((key, facts))
            listed = sum(len(fact) for fact in facts if isinstance(fact, list))
            room -= 6 + listed // 8 + sum(map(len, changes.amended.get(key, ())))
        run_batches(
            "Changing", batches, lambda rows: lease.batch(partial(self._change, lease, changes, rows))
        )

    def _change(self, lease: Lease, changes: Difference, rows: Sequence[tuple[str, Facts]], run: Run) -> None:
        version = lease.version + 1
        (done,) = run(
            f"{THE_TAG} UNWIND $rows AS row {_OF_ROW} "
            "WHERE NOT EXISTS { (m)<-[:NM_FOUND {since: $version}]-() } "
            f"CREATE (t)-[:NM_FOUND {self._entry}]->(m) RETURN collect(m.key) AS keys",
            tag=self.tag,
            rows=[[key, *facts] for key, facts in rows],
            version=version,
        )
        amended = [(key, changes.amended[key]) for key in done["keys"] if key in changes.amended]
        added = [[key, *link] for key, it in amended for link in it.added]
        ends = f"UNWIND $rows AS row {_OF_ROW} MATCH (n) WHERE id(n) = row[2] WITH *"
        include = f"{ends} MATCH (m)-[i:NM_INCLUDES {{role: row[1]}}]->(n)"
        if ended := [[key, *link] for key, it in amended for link in it.ended]:
            run(f"{include} WHERE i.until IS NULL SET i.until = $version", rows=ended, version=version)
        if added:
            numbers = sorted({number for _, it in amended for _, number in it.added})
            self.runner.lock_nodes(numbers)
            create = "CREATE (m)-[:NM_INCLUDES {role: row[1], since: $version}]->(n)"
            run(f"{ends} {create}", rows=added, version=version)
            used = np.flatnonzero(np.isin(self.numbers, numbers))
            wrong = set(self.numbers[used][~self.identity.holds(run, used, self.numbers[used])].tolist())
            if undone := [row for row in added if row[2] in wrong]:
                run(f"{include} WHERE i.since = $version DELETE i", rows=undone, version=version)

    def _create_all(self, lease: Lease, rows: I64, numbers: range) -> Bools:
        """Create the matches for some findings, and return for which of them that could be done."""
        batch = np.cumsum(self.findings.includes.sizes[rows] + 1) // LINKS_AT_ONCE
        bounds = [0, *(np.flatnonzero(np.diff(batch)) + 1).tolist(), len(rows)] if len(rows) else []

        def create(places: Sequence[int]) -> Bools:
            part = slice(places[0], places[-1] + 1)
            return lease.batch(
                partial(self._create, lease=lease, rows=rows[part], keys=lease.keys(numbers[part]))
            )

        created = run_batches("Creating", starmap(range, pairwise(bounds)), create)
        return np.concatenate([np.empty(0, dtype=np.bool_), *created])

    def _create(self, run: Run, lease: Lease, rows: I64, keys: list[str]) -> Bools:
        (done,) = run(
            "MATCH (m:NearMatch) WHERE $first <= m.key <= $last RETURN collect(m.key) AS keys",
            first=keys[0],
            last=keys[-1],
        )
        if done["keys"]:
            return np.isin(keys, done["keys"])
        own = self.findings.includes.take(rows)
        includes = own.numbered(self.numbers)
        self.runner.lock_nodes(np.unique(includes.nodes).tolist())
        columns = keys, self.findings.facts(rows, includes, self.numbers)
        links = includes.per_match(includes.roles), includes.per_match(includes.nodes)
        run(
            f"{THE_TAG} UNWIND $rows AS row "
            f"CREATE (t)-[:NM_FOUND {self._entry}]->(m:NearMatch {{key: row[0], firstSeen: $now}}) "
            "WITH m, row[-2] AS roles, row[-1] AS nodes UNWIND range(0, size(nodes) - 1) AS i "
            "MATCH (n) WHERE id(n) = nodes[i] CREATE (m)-[:NM_INCLUDES {role: $names[roles[i]]}]->(n)",
            tag=self.tag,
            rows=[
                [key, *facts, roles, nodes] for key, facts, roles, nodes in zip(*columns, *links, strict=True)
            ],
            names=includes.names,
            version=lease.version + 1,
            now=lease.started_at,
        )
        used, which = np.unique(own.nodes, return_inverse=True)
        wrong = own.any(~self.identity.holds(run, used, self.numbers[used])[which])
        if wrong.any():
            run(f"{BY_KEY} DETACH DELETE m", keys=list(compress(keys, wrong)))
        return ~wrong


def end_entries(lease: Lease, keys: Sequence[str]) -> None:
    """End the live entries of some matches with the next version."""
    end = f"{ENTRIES_BY_KEY} WHERE f.until IS NULL AND f.since < $version SET f.until = $version"
    execute_in_batches(lease, "Ending", end, keys, version=lease.version + 1)


def publish(lease: Lease, about: Row, summary: WriteSummary, count_before: int) -> Row:
    """Make the next version the tag's. Return the record of its `run`, and that node's id as `number`."""
    record = {**about, **asdict(summary), "count": count_before + summary.created - summary.removed}
    record |= {"id": lease.token, "version": lease.version + 1, "startedAt": lease.started_at}
    return lease.transact(partial(_publish, lease=lease, record=record))


def _describe(findings: Findings) -> dict[str, Any]:
    record = findings.about | {"kind": findings.kind, "roles": findings.includes.names}
    record |= {"idProperty": findings.id_property, "valueNames": list(findings.value_names) or None}
    if isinstance(findings.id_property, Mapping):
        record |= {"idProperty": None, "idByLabel": json.dumps(dict(findings.id_property))}
    return record


def _publish(run: Run, lease: Lease, record: dict[str, Any]) -> Row:
    if lease.try_to_hold(run):
        return run(
            f"{THE_TAG} CREATE (t)-[:NM_RUN]->(r:NearMatchRun $record) "
            "SET r.publishedAt = datetime.realtime(), t.version = r.version, t.kind = r.kind "
            f"{RELEASE} {FINISH} {THE_RUN}",
            tag=lease.tag,
            record=record,
        )[0]
    for published in run(f"{THE_TAG}-[:NM_RUN]->(r {{id: $id}}) {THE_RUN}", tag=lease.tag, id=lease.token):
        return published  # by an attempt whose answer was lost
    raise lease.deposed()
