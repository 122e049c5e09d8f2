"""Print the tables of docs/benchmarks/scale.md. It needs Linux, 6 GB of memory and 5 GB of disk."""

import argparse
import os
from pathlib import Path

from benchmarks.matching.page import PAGES, publish
from benchmarks.scale import building, counting, hub, loading, similar
from nearmatch.engine._kernel import DEBUG_BUILD

PARTS = {"build": building, "count": counting, "load": loading, "hub": hub, "similar": similar}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--nodes", type=int, default=10_000_000, help="for build and count")
    parser.add_argument("--reference", type=Path, help="for count: the reference counter's source")
    parser.add_argument("--relationships", type=int, default=10_000_000, help="for load")
    parser.add_argument("--neighbours", type=int, default=1_000_000, help="for hub")
    parser.add_argument("--graphs", type=int, default=1_000_000, help="for similar")
    parser.add_argument("--data", type=Path, default=os.environ.get("NEARMATCH_DATA"), help="for AIDS")
    parser.add_argument(
        "--folder", type=Path, default="build/scale", help="for files; it keeps Neo4j's stores"
    )
    parser.add_argument("--write", action="store_true", help="put the tables into the page")
    options = parser.parse_args()
    parts = options.parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    if "count" in parts and options.reference is None:
        parser.error("count needs the reference counter: pass REFERENCE=/path/to/reference_count.cpp to make")
    if DEBUG_BUILD:
        parser.error("the kernel is a debug build: run make setup")

    options.folder = options.folder.resolve()
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in parts:
        publish(PARTS[name].run(options), PAGES / "scale.md" if options.write else None)


if __name__ == "__main__":
    main()
