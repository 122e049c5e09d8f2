"""Showing the steps that are under way, on a terminal."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from nearmatch.model.progress import Step, step, under_way

if TYPE_CHECKING:
    from rich.console import RenderableType

_QUIET_SECONDS = 0.3
_SPINNER = "|/-\\"
_showing = threading.Lock()


@contextmanager
def show_progress(task: str = "Working") -> Iterator[None]:
    """Show how far the block's loads, searches and writes have come, if standard error is a terminal.

    Nothing appears for quick work, and nothing is left behind.

    Args:
        task: What the display calls the block's work.
    """
    with ExitStack() as stack:
        stack.enter_context(step(task))
        if sys.stderr is not None and sys.stderr.isatty() and _showing.acquire(blocking=False):
            stack.callback(_showing.release)
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True)
            live = Live(
                console=console,
                get_renderable=_lines,
                transient=True,
                refresh_per_second=8,
                redirect_stdout=False,
            )
            stack.enter_context(live)
        yield


def _lines() -> RenderableType:
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    now, table = time.monotonic(), Table.grid(padding=(0, 2, 0, 0))
    for current in under_way():
        if (seconds := now - current.started) >= _QUIET_SECONDS:
            mark = " " if table.row_count else _SPINNER[int(8 * now) % len(_SPINNER)]
            name = "".join(letter if letter.isprintable() else "?" for letter in current.task)
            table.add_row(
                Text(f"{mark} {name}", no_wrap=True),
                Text(f"{int(seconds) // 60}:{int(seconds) % 60:02}", "dim"),
                ProgressBar(current.total, current.done, width=20) if current.total else "",
                Text(_amount(current), no_wrap=True),
            )
    return table


def _amount(current: Step) -> str:
    scale, unit = (2**20, "MB") if current.unit == "bytes" else (1, current.unit)
    if current.total:
        return f"{current.done / scale:,.0f} of {current.total / scale:,.0f} {unit}"
    return f"{current.done / scale:,.0f} {unit}" if current.done else ""
