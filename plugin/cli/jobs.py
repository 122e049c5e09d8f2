"""`nearmatch run`."""

import json
import logging
import os
import signal
import sys
import threading
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Annotated, Any

from typer import Argument, Exit, Option

from nearmatch.cli.flags import assignments
from nearmatch.cli.output import Format, note, show, working
from nearmatch.exit_codes import BAD_INPUT, CUT_SHORT, FAILED, TERMINATED

_GRACE_SECONDS = 5.0
"""How long a run may tidy up after SIGTERM. Docker, the least patient scheduler, waits for 10."""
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

    form = form or (Format.table if sys.stdout.isatty() else Format.json)
    rows = []
    try:
        with _logging(), _stopping_on_sigterm(Terminated):
            job = read_job(file, {name: _toml_or_text(text) for name, text in assignments("param", param)})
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
def _stopping_on_sigterm(stop: type[BaseException]) -> Iterator[None]:
    """Raise `stop` on SIGTERM, and again and again once the time for tidying up is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before: dict[int, Any] = {}

    def raise_stop(*_: object) -> None:
        raise stop

    def on_sigterm(*_: object) -> None:
        # Wrappers such as `timeout` send it twice, which must not cut the tidying short.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        if sys.platform != "win32":
            before[signal.SIGALRM] = signal.signal(signal.SIGALRM, raise_stop)
            signal.setitimer(signal.ITIMER_REAL, _GRACE_SECONDS, 1.0)
        raise stop

    before[signal.SIGTERM] = signal.signal(signal.SIGTERM, on_sigterm)
    try:
        yield
    finally:
        if len(before) > 1:
            signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in before.items():
            signal.signal(number, handler)
