"""A step whose tag is kept current: its watch, its tag, and what it does after a failure."""

from __future__ import annotations

import logging
from contextlib import suppress
from functools import partial

from nearmatch.database.runner import CypherRunner
from nearmatch.following import Follower, check_followable
from nearmatch.jobs.backoff import Backoff
from nearmatch.jobs.document import TomlSpelling
from nearmatch.jobs.job import Step
from nearmatch.jobs.running import take_warning, tidying
from nearmatch.jobs.sources import load_of
from nearmatch.jobs.summary import TagChange, as_changes
from nearmatch.loaders.cypher.refresh import Touched
from nearmatch.model.errors import InputError, NearMatchError
from nearmatch.model.messages import spell
from nearmatch.model.warning import warnings_to
from nearmatch.queries.matching.search import MatchQuery
from nearmatch.queries.watching.watch import require_watchable
from nearmatch.writers.exporting import export
from nearmatch.writers.tags.following import FollowedTag, Written

_log = logging.getLogger("nearmatch")


def why_not_followed(step: Step) -> str | None:
    if type(step.query) is not MatchQuery:
        return f"Only match can be followed, not {step.query.name}."
    if step.tag is None:
        return "It has no tag."
    if not step.source.is_loaded:
        return "It searches a file."
    try:
        with warnings_to(lambda _: None):
            require_watchable(step.query)
            check_followable(step.source.load)
    except InputError as error:
        return spell(error, TomlSpelling()).partition(". ")[0].rstrip(".") + "."
    return None


class FollowedStep:
    def __init__(self, runner: CypherRunner, step: Step) -> None:
        self._runner, self._step, self._tag = runner, step, FollowedTag(step.write)
        self._backoff, self._warnings = Backoff(step.name), list[str]()
        self._follower: Follower | None = None
        self._has_loaded, self._owes_output = False, step.output is not None
        self._unreported: Written | None = None

    def refresh(self, step: Step, *, reload: bool) -> None:
        """Take the step as it is now, with moments such as "30 days ago" moved on."""
        before, self._step, self._owes_output = self._step, step, step.output is not None
        if reload or _question(step) != _question(before):
            self._follower = None

    def advance(self, touched: Touched | None) -> list[TagChange]:
        """Take in what a feed gave, write the tag, and return its changes. A failure leaves the tag."""
        if touched is None:
            self._follower = None
        changes: list[TagChange] = []
        with warnings_to(partial(take_warning, self._warnings)):
            if self._backoff.is_due:
                with self._backoff.attempt():
                    self._write(self._catch_up(touched), changes)
            elif touched and self._follower:  # the watch keeps up while the tag cannot be written
                with suppress(NearMatchError):
                    self._catch_up(touched)
        return changes

    def _catch_up(self, touched: Touched | None) -> Follower:
        follower, self._follower = self._follower, None  # one that fails is loaded afresh
        if follower is None:
            assert isinstance(self._step.query, MatchQuery)
            self._tag.reset()
            start = Follower.resume if self._has_loaded else Follower
            follower = start(self._runner, load_of([self._step]), self._step.query)
            self._has_loaded = True
            _log.info("%s has loaded %r", self._step.name, follower.watch.graph)
        elif touched:
            for changes in follower.catch_up(self._runner, touched):
                self._tag.add(changes)
        self._follower = follower
        return follower

    def _write(self, follower: Follower, changes: list[TagChange]) -> None:
        changes += self._report()
        with tidying(self._runner, self._tag.tag):
            self._unreported = self._tag.write(self._runner, follower.watch.matches)
        changes += self._report()
        if self._owes_output and self._step.output is not None:
            export(follower.watch.matches(), self._step.output, properties=self._step.output_properties)
            self._owes_output = False

    def _report(self) -> list[TagChange]:
        """Return the changes of the last write, unless they have been returned."""
        written = self._unreported
        if written is None or written.run is None:
            return []
        news, self._unreported = written.read_news(self._runner), None
        if written.keys is None:
            _log.info("%s has %d matches, and follows.", self._step.name, written.run["count"])
        return as_changes(self._step.number, written.tag, written.run["version"], news)


def _question(step: Step) -> object:
    return step.query.to_plain(), vars(step.query)["parameters"], step.source.load.parameters
