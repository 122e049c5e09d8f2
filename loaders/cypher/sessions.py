"""Reading chunks on several sessions at once, so that the server uses more cores while this process decodes.

The load's own transaction stays open and takes part, so no id is reused meanwhile, and the load needs no
other session: one that cannot be had, or that fails, leaves its chunks to that transaction.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from nearmatch.database.runner import CypherRunner, Run, T
from nearmatch.model.errors import InputError

VARIABLE = "NEARMATCH_LOAD_SESSIONS"
SESSIONS = 4
_MOST_SESSIONS = 64
_CLOSING_SECONDS = 0.5


def session_count(runner: CypherRunner | None) -> int:
    """Return on how many sessions a load may read, its own included."""
    given = os.environ.get(VARIABLE)
    if given and not (given.isdecimal() and 0 < int(given) <= _MOST_SESSIONS):
        raise InputError(f"{VARIABLE} must be a whole number from 1 to {_MOST_SESSIONS}, not {given!r}.")
    return int(given or SESSIONS) if runner is not None and runner.parallel else 1


def read_all(run: Run, runner: CypherRunner | None, tasks: Sequence[Callable[[Run], T]]) -> list[T]:
    """Return what each task gives, in order. `run` is the load's transaction, and came from `runner`."""
    helpers = min(session_count(runner), len(tasks)) - 1
    if runner is None or helpers < 1:
        return [task(run) for task in tasks]

    waiting, done, changed = deque(range(len(tasks))), dict[int, T](), threading.Condition()

    def work(run: Run, *, to_the_end: bool = False) -> None:
        while True:
            with changed:
                changed.wait_for(lambda: waiting or not to_the_end or len(done) == len(tasks))
                if not waiting:
                    return
                number = waiting.popleft()
            try:
                done[number] = tasks[number](run)
            finally:
                with changed:
                    if number not in done and not ended.is_set():
                        waiting.appendleft(number)
                    changed.notify_all()

    def assist() -> None:
        with suppress(Exception):  # if it matters, the load's own transaction will meet it too
            runner.attempt(work, write=False)

    ended, threads = threading.Event(), []
    try:
        for _ in range(helpers):
            with suppress(RuntimeError):  # the system has no thread to give
                (thread := threading.Thread(target=assist, name="nearmatch-load", daemon=True)).start()
                threads.append(thread)
        work(run, to_the_end=True)
    finally:
        with changed:
            ended.set()
            waiting.clear()
    for thread in threads:
        thread.join(_CLOSING_SECONDS / len(threads))
    return [done.pop(number) for number in range(len(tasks))]
