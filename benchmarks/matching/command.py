"""What the two commands share: their common options, and ending on a wrong answer."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.matching.suite import CLASSES, WrongAnswer
from nearmatch.engine import _kernel


def parser_for(module: str, description: str | None, page: str, cap: float) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    add = parser.add_argument
    add("--data", type=Path, default=os.environ.get("NEARMATCH_DATA"), help="default: $NEARMATCH_DATA")
    add("--classes", nargs="+", choices=CLASSES, default=CLASSES)
    add("--cap", type=float, default=cap, help="seconds per query")
    add("--results", type=Path, default=Path(f"build/benchmarks/{page}.json"), help="is added to")
    add("--write", action="store_true", help=f"fill in docs/benchmarks/{page}.md")
    return parser


def check_ready(parser: argparse.ArgumentParser, data: Path | None) -> None:
    if _kernel.DEBUG_BUILD:
        parser.error("The kernel is a debug build. Run `make setup`.")
    if not (data and (data / "matching").is_dir()):
        parser.error("Set --data or NEARMATCH_DATA to the folder that holds matching/.")


def run_checked(main: Callable[[], None]) -> None:
    try:
        main()
    except WrongAnswer as error:
        sys.exit(f"Wrong answer: {error}")
