"""Benchmark substructure search, and the claims of GrafD and Pars. Every answer is checked."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from benchmarks.matching.page import PAGES, publish
from benchmarks.substructure import claims, speed
from benchmarks.substructure.suite import Suite
from nearmatch.engine import _kernel

PARTS = ("speed", "threads", "grafd", "pars")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.substructure", description=__doc__)
    parser.add_argument(
        "--parts", nargs="+", choices=PARTS, default=PARTS, help="only `threads` uses the wall clock"
    )
    parser.add_argument("--reference", type=Path, help="the reference program's binary")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("NEARMATCH_DATA"), help="or NEARMATCH_DATA"
    )
    parser.add_argument(
        "--write", action="store_true", help="put the tables and the plot into docs/benchmarks"
    )
    arguments = parser.parse_args()
    if _kernel.DEBUG_BUILD:
        parser.error("the kernel is a debug build; run `make setup`")
    if arguments.data is None:
        parser.error("set NEARMATCH_DATA or --data to the folder that holds collections/")
    if arguments.write and "speed" in arguments.parts and not arguments.reference:
        parser.error("the page's table needs the reference; give --reference")

    def place(name: str) -> Path | None:
        return PAGES / name if arguments.write else None

    suite = Suite(arguments.data)
    if "speed" in arguments.parts:
        publish(
            speed.compare(suite, arguments.reference, place("substructure.svg")), place("substructure.md")
        )
    if "threads" in arguments.parts:
        publish(speed.threads(suite), place("substructure.md"))
    if "grafd" in arguments.parts:
        publish(claims.of_grafd(suite), place("collection-papers.md"))
    if "pars" in arguments.parts:
        publish(claims.of_pars(suite), place("collection-papers.md"))


if __name__ == "__main__":
    main()
