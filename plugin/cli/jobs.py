"""`nearmatch run`."""

import json
import logging
import os
import signal
import sys
import threading
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Annotated, Any

from typer import Argument, Exit, Option

from nearmatch.cli.flags import assignments
from nearmatch.cli.output import Format, note, show, working
from nearmatch.exit_codes import BAD_INPUT, CUT_SHORT, FAILED, TERMINATED, exit_code, explain_error
from nearmatch.model.errors import InputError, NearMatchError

_GRACE_SECONDS = 5.0
"""How long a run may tidy up after SIGTERM. Docker, the least patient scheduler, waits for 10."""
_FINISHING_SECONDS = 3.0
"""How long before that a follower may take to finish a write, and to print its changes."""
_COLUMNS = [
    "step",
    "tag",
    "status",
    "created",
    "changed",
    "kept",
    "removed",
    "skipped",
    "complete",
    "seconds",
]


def run(
    *,
    file: Annotated[str, Argument(metavar="JOB.toml", help="The job file.")],
    dry_run: Annotated[
        bool, Option("--dry-run", help="Change nothing, and show what would be created and removed.")
    ] = False,
    check: Annotated[bool, Option("--check", help="Only check the file, without connecting.")] = False,
    follow: Annotated[
        bool, Option("--follow", help="Keep the tags current until stopped, and print each change as JSON.")
    ] = False,
    param: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Replace a parameter, as TOML or else text. Repeatable."),
    ] = None,
    form: Annotated[
        Format | None, Option("--format", help="[default: a table on a terminal, else a JSON line per step]")
    ] = None,
) -> None:
    """Run the steps of a job file: searches, and the tags that hold their results."""
    from nearmatch.jobs.checking import read_job
    from nearmatch.jobs.errors import Terminated
    from nearmatch.jobs.running import start_job

    parameters = {name: _toml_or_text(text) for name, text in assignments("param", param)}
    if follow:
        if dry_run or form not in (None, Format.json, Format.jsonl):
            raise InputError(
                "--follow writes tags and prints lines of JSON. Leave out --dry-run and --format."
            )
        _follow(file, parameters, check=check)
        return
    form = form or (Format.table if sys.stdout.isatty() else Format.json)
    rows = []
    try:
        with _logging(), _stopping_on_sigterm(Terminated):
            job = read_job(file, parameters)
            if check:
                note(f"{file} is in order.")
                return
            with start_job(job, dry_run=dry_run) as running:
                for step in job.steps:
                    with working(f"Step {step.number} of {len(job.steps)}"):
                        rows.append(vars(running.perform(step)))
                    if form is Format.json:
                        _print_line(rows[-1])
    except Terminated:
        note("Stopped.")
        raise Exit(TERMINATED) from None
    if form is not Format.json:
        _show(form, rows)
    if dry_run:
        note("This was a dry run: nothing was changed.")
    codes = {row["exit_code"] for row in rows}
    raise Exit(next((code for code in (TERMINATED, FAILED, BAD_INPUT, CUT_SHORT) if code in codes), 0))


def _follow(file: str, parameters: dict[str, Any], *, check: bool) -> None:
    from nearmatch.cli.tags import change_row
    from nearmatch.jobs.checking import read_job
    from nearmatch.jobs.document import TomlSpelling
    from nearmatch.jobs.errors import Terminated
    from nearmatch.jobs.following import choose_followed, follow
    from nearmatch.jobs.summary import TagChange

    try:
        with _logging(), _stopping_on_sigterm(Terminated, delay=_FINISHING_SECONDS) as was_asked:
            job = read_job(file, parameters)
            if check:
                choose_followed(job)
                note(f"{file} is in order.")
                return
            for event in follow(job, until=was_asked):
                row = vars(event)
                if isinstance(event, TagChange):
                    row = {"step": event.step, "tag": event.tag, "version": event.version}
                    row |= change_row(event.change, event.was, event.match)
                print(json.dumps(row, default=str), flush=True)
    except Terminated:
        note("Stopped in the midst of its work.")
        raise Exit(TERMINATED) from None
    except NearMatchError as error:
        for line in f"Error: {explain_error(error, TomlSpelling())}".splitlines():
            note(line)
        raise Exit(exit_code(error)) from None
    note("Stopped.")


def _print_line(row: dict[str, Any]) -> None:
    try:
        print(json.dumps(row, default=str), flush=True)
    except BrokenPipeError:  # which would otherwise end the job early, and with exit code 0
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _show(form: Format, rows: list[dict[str, Any]]) -> None:
    show(form, rows, _COLUMNS + ["counts"] * any(row["counts"] for row in rows))
    for row in rows:
        for change, examples in (row["examples"] or {}).items():
            for example in examples:
                what = example.get("nodes", example.get("id"))
                note(f"{row['tag']}: would be {change}: {what} at distance {example['distance']}")
            if more := row[change] - len(examples):
                note(f"{row['tag']}: would be {change}: {more:,} more")


def _toml_or_text(text: str) -> Any:
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    return value


class _Lines(logging.Handler):
    """A line per record on standard error, with its time and level where nobody is watching."""

    def emit(self, record: logging.LogRecord) -> None:
        time = datetime.fromtimestamp(record.created, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        start = "" if sys.stderr.isatty() else f"{time} {record.levelname} "
        with suppress(OSError):  # the work matters more than its log
            note(start + record.getMessage())


@contextmanager
def _logging() -> Iterator[None]:
    log, handler = logging.getLogger("nearmatch"), _Lines()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    # Without any handler, Python would print the driver's own account of each fault that is retried.
    drivers, silence = logging.getLogger("neo4j"), logging.NullHandler()
    drivers.addHandler(silence)
    try:
        yield
    finally:
        drivers.removeHandler(silence)
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def _stopping_on_sigterm(stop: type[BaseException], delay: float = 0.0) -> Iterator[Callable[[], bool]]:
    """Raise `stop` a `delay` after SIGTERM, and again and again once the time for tidying up is over.

    The block gets a function that says whether the signal has come.
    """
    asked: list[bool] = []
    if threading.current_thread() is not threading.main_thread():
        yield lambda: False
        return
    before: dict[int, Any] = {}

    def call_after(seconds: float, handler: Callable[..., None]) -> None:
        if sys.platform != "win32":
            before.setdefault(signal.SIGALRM, signal.signal(signal.SIGALRM, handler))
            signal.setitimer(signal.ITIMER_REAL, seconds, 1.0)

    def raise_stop(*_: object) -> None:
        raise stop

    def interrupt(*_: object) -> None:
        call_after(_GRACE_SECONDS, raise_stop)
        raise stop

    def on_sigterm(*_: object) -> None:
        # Wrappers such as `timeout` send it twice, which must not cut the tidying short.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        asked.append(True)
        if not delay:
            interrupt()
        call_after(delay, interrupt)

    before[signal.SIGTERM] = signal.signal(signal.SIGTERM, on_sigterm)
    try:
        yield lambda: bool(asked)
    finally:
        if len(before) > 1:
            signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in before.items():
            signal.signal(number, handler)
