"""Keeping a tag equal to a watch's matches, at a cost that follows the change.

The first write is a whole one, and fills a `MatchIndex`. A later one nets the watch's changes by identity,
reads only the stored matches with those identities, and takes the steps of a whole write on them. The last
word on a match says what it is, not how it changed, so applying it twice does no harm.

That is right only while the tag is as this writer left it. So each write first asks which run is the tag's:

- The one that was written last: it was committed, and the changes that it held are dropped.
- The one before: the last write was rolled back, or failed early, and its changes are applied again.
- Any other, or a writer left something unpublished: the write is a whole one.

A write that finds no difference publishes no run, so that two followers of one tag come to rest.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from nearmatch.database.runner import CypherRunner, Row, Run
from nearmatch.model.errors import InputError
from nearmatch.model.messages import option
from nearmatch.model.results.changes import Changes
from nearmatch.model.results.matches import Matches
from nearmatch.writers.tags import sweeping
from nearmatch.writers.tags.checks import check_removal, check_size
from nearmatch.writers.tags.comparison import Comparison
from nearmatch.writers.tags.history import News, compare_runs, tag_changes
from nearmatch.writers.tags.lease import THE_TAG, Lease, hold_lease
from nearmatch.writers.tags.match_index import IndexUpdate, MatchIndex
from nearmatch.writers.tags.netting import Delta, identities_of, net
from nearmatch.writers.tags.options import Write
from nearmatch.writers.tags.reading import as_tagged, facts_of
from nearmatch.writers.tags.schema import check_tag
from nearmatch.writers.tags.stored import BY_KEY, ENTRIES_BY_KEY, read_keyed
from nearmatch.writers.tags.writing import THE_RUN, TagWrite, WriteSummary, end_entries, publish

Admit: TypeAlias = Callable[[int], None]

MOST_UPDATES = 256
"""More are not held for a later write, which is then a whole one."""
_SWEEPS = 60
"""How many sweeps there are in the time that a run is kept. Each has to look at all runs."""
_VARYING = {"id", "version", "count"}
"""The keys in which two records of one question differ."""

_WHICH_RUN = f"""
{THE_TAG} WHERE t.unfinished IS NULL UNWIND $numbers AS number
MATCH (r) WHERE id(r) = number AND r.version = t.version RETURN r.id AS id
"""


@dataclass
class _State:
    """What the tag holds after a write."""

    run: Row
    number: int
    """The numeric id of the run's node."""
    position: int
    """How many updates it reflects."""
    skipped: Sequence[Matches]
    """What was left out because a node had changed. It is tried again until an update says otherwise."""
    index: MatchIndex
    update: IndexUpdate | None
    """What `index` still lacks."""


@dataclass(frozen=True)
class Written:
    """What a `FollowedTag` wrote. The summary's `kept` counts the whole tag."""

    tag: str
    summary: WriteSummary
    run: Row | None = None
    """The record of the run that was published, or None if nothing differed."""
    keys: Sequence[str] | None = None
    """The matches that were compared, or None for all."""

    def read_news(self, runner: CypherRunner) -> News:
        """Return how the run differs from the one before, as `tag_changes` does."""
        last, keys = self.run, self.keys
        if last is None:
            return News([], [], [])
        if keys is None:
            changes = tag_changes(runner, self.tag, last["version"] - 1)
            return News(changes.appeared, changes.changed, changes.went)

        def read(run: Run) -> News:
            stored = read_keyed(run, keys, facts_of(last))
            earlier = {**last, "version": last["version"] - 1}
            return compare_runs(as_tagged(run, stored, earlier), as_tagged(run, stored, last))

        return runner.read(read)


class FollowedTag:
    """A tag, and the changes of a watch that it may not have yet.

    Any thread may call `add` and `reset`. Writes in several transactions take turns at the tag's lock.
    """

    def __init__(self, write: Write) -> None:
        if write.dry_run:
            raise InputError("A tag that is kept current has no " + option("dry_run") + ". Leave it out.")
        self._options, self.tag = write, check_tag(write.tag)
        self._lock = threading.Lock()
        self._updates: list[Delta] = []
        self._first = 0
        """How many updates came before `_updates`."""
        self._committed: _State | None = None
        self._attempted: _State | None = None
        self._about: Row = {}
        """What each run records of the question."""
        self._swept_at = 0.0

    @property
    def nbytes(self) -> int:
        """About how much memory it holds: the index, and the changes that wait."""
        indexes = {state.index for state in (self._committed, self._attempted) if state}
        return sum(index.nbytes for index in indexes) + sum(it.nbytes for it in list(self._updates))

    def add(self, changes: Changes) -> None:
        """Take note of one update's changes, for the next write."""
        delta = Delta.of(changes)
        if delta.went or delta.present:
            with self._lock:
                self._updates.append(delta)
        if len(self._updates) > MOST_UPDATES:
            self.reset()

    def reset(self) -> None:
        """Make the next write a whole one, as some changes were not added."""
        with self._lock:
            self._first += len(self._updates) + 1
            self._updates, self._committed, self._attempted = [], None, None

    def write(
        self,
        runner: CypherRunner,
        everything: Callable[[], Matches],
        admit: Admit = lambda _: None,
    ) -> Written:
        """Bring the tag up to date. The constraints of tags must exist.

        Args:
            everything: Gives all matches, after every change that was added. Only a whole write calls it.
            admit: Is told how many relationships the write would create, and may raise.
        """
        if (state := self._find_state(runner)) is not None:
            if state.position == self._position() and not self._can_link(runner, state):
                return self._unchanged(state)
            with hold_lease(runner, self.tag, self._options.wait) as lease:
                if written := self._write_changes(lease, admit):
                    return written
                lease.transact(lease.give_up)
        position = self._position()
        matches = everything()
        self._options.require_in_time(matches)
        write = self._prepare(runner, matches)
        self._about = write.about
        with hold_lease(runner, self.tag, self._options.wait) as lease:
            return self._write_whole(lease, matches, write, position, admit)

    def _position(self) -> int:
        with self._lock:
            return self._first + len(self._updates)

    def _find_state(self, runner: CypherRunner) -> _State | None:
        states = {state.run["id"]: state for state in (self._committed, self._attempted) if state}
        numbers = [state.number for state in states.values()]
        rows = runner.query(_WHICH_RUN, tag=self.tag, numbers=numbers) if states else []
        state = next((states[row["id"]] for row in rows if row["id"] in states), None)
        return state if state is not None and state.position >= self._first else None

    def _settle(self, lease: Lease) -> tuple[_State, list[Delta]] | None:
        """Learn what became of the last write. Return the tag's state, and the updates that it lacks."""
        state = self._find_state(lease.runner)
        with self._lock:
            if state is None or state.position < self._first:
                return None
            if state.update is not None:
                state.index.apply(state.update)
            del self._updates[: state.position - self._first]
            state.update, self._first, self._committed, self._attempted = None, state.position, state, None
            return state, list(self._updates)

    def _can_link(self, runner: CypherRunner, state: _State) -> bool:
        """Whether a skipped match has all its nodes again, as when a label was taken off and put back."""
        for matches in state.skipped:
            write = self._prepare(runner, matches)
            write.locate(lambda: None)
            includes = write.findings.includes
            if not includes.any(write.numbers[includes.nodes] < 0).all():
                return True
        return False

    def _prepare(self, runner: CypherRunner, matches: Matches) -> TagWrite:
        """A node counts only at the numeric id that the watch has for it, as that is in its identities."""
        write = self._options.prepare(runner, matches)
        write.identity = replace(write.identity, looks_up=False)
        return write

    def _unchanged(self, state: _State) -> Written:
        return Written(self.tag, WriteSummary(0, 0, state.run["count"], 0, sum(map(len, state.skipped))))

    def _write_whole(
        self, lease: Lease, matches: Matches, write: TagWrite, position: int, admit: Admit
    ) -> Written:
        stored = write.read_published(lease)
        difference = write.compare(stored, lease.version, lease.kind, lease.keep_alive)
        part = Comparison(matches, identities_of(matches), write, difference)
        index, update = MatchIndex(stored, lease.version, write.findings), IndexUpdate(lease.version + 1)
        lease.keep_alive()
        if not part.differs and (same := self._run_like_ours(lease)):
            update.keys = part.known_keys()
            state = _State(same["run"], same["number"], position, part.skipped(), index, update)
            return self._leave(lease, state)
        admit(part.count_relationships())
        summary, skipped = part.stage(lease, update)
        self._sweep(lease, index, update)
        published = publish(lease, write.about, summary, int(stored.live_in(lease.version).sum()))
        self._attempted = _State(published["run"], published["number"], position, skipped, index, update)
        return Written(self.tag, summary, published["run"])

    def _run_like_ours(self, lease: Lease) -> Row | None:
        """Return the tag's last run, if it records the same question as one that this writer published."""
        if (ours := self._attempted or self._committed) is None:
            return None
        last = f"{THE_TAG}-[:NM_RUN]->(r) WHERE r.version = t.version {THE_RUN}"
        for row in lease.runner.query(last, tag=self.tag):
            if all(ours.run[key] == row["run"][key] for key in ours.run.keys() - _VARYING):
                return row
        return None

    def _write_changes(self, lease: Lease, admit: Admit) -> Written | None:
        if (settled := self._settle(lease)) is None:
            return None
        state, updates = settled
        index, count, position = state.index, state.run["count"], state.position + len(updates)
        present, absent = net([Delta((), state.skipped), *updates])
        parts = [self._compare(lease, index, *each) for each in present]
        gone = _live(lease, index.keys_of(absent))
        differences = [part.difference for part in parts]
        if not gone and not any(part.differs for part in parts):
            skipped = [matches for part in parts for matches in part.skipped()]
            return self._leave(lease, replace(state, position=position, skipped=skipped))
        removed = len(gone) + sum(len(it.gone) for it in differences)
        check_removal(self.tag, removed, count, self._options.max_removed)
        check_size(count - removed + sum(len(it.appeared) for it in differences), self._options.max_matches)
        admit(sum(part.count_relationships() for part in parts))

        update = IndexUpdate(lease.version + 1, ended=list(gone))
        end_entries(lease, gone)
        totals, skipped = np.array([0, 0, len(gone), 0]), []
        for part in parts:
            staged, left_out = part.stage(lease, update)
            totals += [staged.created, staged.changed, staged.removed, staged.skipped]
            skipped += left_out
        created, changed, removed, lost = totals.tolist()
        summary = WriteSummary(created, changed, count - changed - removed, removed, lost)
        if time.monotonic() - self._swept_at >= sweeping.KEPT_SECONDS / _SWEEPS:
            self._sweep(lease, index, update)
        published = publish(lease, self._about, summary, count)
        self._attempted = _State(published["run"], published["number"], position, skipped, index, update)
        return Written(self.tag, summary, published["run"], [*{*update.keys.values(), *update.ended}])

    def _compare(
        self, lease: Lease, index: MatchIndex, matches: Matches, identities: Sequence[Hashable]
    ) -> Comparison:
        write, keys = self._prepare(lease.runner, matches), index.keys_of(identities)
        write.max_removed = None  # which is about the whole tag
        stored = lease.runner.read(lambda run: read_keyed(run, keys, write.stored_facts))
        return Comparison(
            matches, identities, write, write.compare(stored, lease.version, lease.kind, lease.keep_alive)
        )

    def _leave(self, lease: Lease, state: _State) -> Written:
        """End a write that found no difference."""
        self._committed, self._attempted = state, None
        lease.transact(lease.finish)
        return self._unchanged(state)

    def _sweep(self, lease: Lease, index: MatchIndex, update: IndexUpdate) -> None:
        update.horizon = sweeping.sweep(lease, index.ended_by)
        if due := index.ended_by(update.horizon):
            (left,) = lease.runner.query(f"{BY_KEY} RETURN collect(key) AS keys", keys=due)
            update.swept = set(due).difference(left["keys"])
        self._swept_at = time.monotonic()


def _live(lease: Lease, keys: Sequence[str]) -> list[str]:
    query = f"{ENTRIES_BY_KEY} WHERE f.until IS NULL RETURN collect(key) AS keys"
    return list(lease.runner.query(query, keys=keys)[0]["keys"]) if keys else []
