"""The command line of a benchmark that is made of parts, each of which measures some tables of one page."""

from __future__ import annotations

import argparse
import datetime as dt
import os
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from benchmarks.matching.command import check_ready
from benchmarks.matching.page import publish
from benchmarks.matching.results import hardware

Part = Callable[[Any, argparse.Namespace], dict[str, str]]
"""Takes the suite and the options, and returns its tables by the names of their places in the page."""


def parser_for(
    module: str, description: str | None, parts: Mapping[str, Part], cap: float
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    add = parser.add_argument
    add("--only", nargs="+", choices=parts, default=list(parts), help="the parts to run")
    add("--cap", type=float, default=cap, help="the seconds that one question may take")
    add("--data", type=Path, default=os.environ.get("NEARMATCH_DATA"), help="default: $NEARMATCH_DATA")
    add("--folder", type=Path, default=Path("build/workloads"), help="where graphs and programs are kept")
    add("--no-page", action="store_true", help="only print the tables")
    return parser


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    options = parser.parse_args()
    check_ready(parser, options.data)
    options.data = options.data.absolute()
    return options


def run_parts(parts: Mapping[str, Part], suite: object, options: argparse.Namespace, setting: str) -> None:
    """Publish each chosen part to `options.page`. The first part also dates the page, and adds `setting`."""
    failed, run = [], {"run": f"Measured on {dt.date.today()} on {hardware()}. {setting}".strip()}
    for name in options.only:
        start = time.perf_counter()
        try:
            publish(parts[name](suite, options) | (run if name == next(iter(parts)) else {}), options.page)
        except Exception:  # the other parts are still worth their time
            traceback.print_exc()
            failed.append(name)
        print(f"The part {name} took {time.perf_counter() - start:.0f} s.", file=sys.stderr, flush=True)
    if failed:
        sys.exit(f"These parts failed, and their tables were not written: {' '.join(failed)}")
