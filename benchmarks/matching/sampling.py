"""Fresh queries for the classes, drawn from the graphs by a seed.

A random walk, drawn towards nodes with several relationships into the visited set, collects the nodes. The
pattern keeps the walk's tree and further relationships among those nodes, up to an average degree between 3
and 4. Query number i also gets i mod 3 relationships that the sampled place lacks.
"""

from __future__ import annotations

import random
from itertools import combinations
from pathlib import Path

from benchmarks.matching.suite import CLASSES, PEER_SUITE, Query, read_plain

QUERIES_PER_CLASS = 10

Edge = tuple[int, int]


def sample_queries(data: Path, seed: int, folder: Path) -> list[Query]:
    """Write the queries of a seed into `folder`. Their counts are unknown."""
    folder.mkdir(parents=True, exist_ok=True)
    queries = []
    for group in (group for group in CLASSES if group != PEER_SUITE):
        name, _, sizes = group.partition("_")
        graph_path, (least, _, most) = data / "matching" / f"{name}.graph", sizes.partition("to")
        labels, edges = read_plain(graph_path)
        around: list[set[int]] = [set() for _ in labels]
        for a, b in edges:
            around[a].add(b)
            around[b].add(a)
        for number in range(QUERIES_PER_CLASS):
            size = int(least) + number % (int(most or least) - int(least) + 1)
            nodes, kept = _sample(around, size, number % 3, random.Random(f"{seed} {group} {number}"))
            path = folder / f"{group}_s{seed}_{number:02}.graph"
            _write(path, [labels[v] for v in nodes], [(nodes.index(a), nodes.index(b)) for a, b in kept])
            queries.append(Query(path.stem, group, graph_path, path, ()))
    return queries


def _sample(
    around: list[set[int]], size: int, added: int, rng: random.Random
) -> tuple[list[int], list[Edge]]:
    while True:
        tree = _walk(around, size, rng)
        nodes = sorted({v for edge in tree for v in edge})
        others = [pair for pair in combinations(nodes, 2) if pair not in tree]
        present = [(a, b) for a, b in others if b in around[a]]
        absent = [(a, b) for a, b in others if b not in around[a]]
        if len(nodes) == size and 2 * (len(tree) + len(present)) >= 3 * size and len(absent) >= added:
            further = rng.randint((3 * size + 1) // 2, 2 * size) - len(tree)
            kept = sorted(tree) + rng.sample(present, min(further, len(present))) + rng.sample(absent, added)
            rng.shuffle(nodes)
            return nodes, kept


def _walk(around: list[set[int]], size: int, rng: random.Random) -> set[Edge]:
    """Return the tree of a walk through `size` nodes, or fewer if it finds no more."""
    here = rng.choice([v for v, near in enumerate(around) if near])
    visited, tree = {here}, set()
    for _ in range(20 * size):
        near = sorted(around[here])
        [step] = rng.choices(near, [len(around[v] & visited) ** 2 for v in near])
        if step not in visited:
            visited.add(step)
            tree.add((min(here, step), max(here, step)))
        if len(visited) == size:
            break
        here = step
    return tree


def _write(path: Path, labels: list[int], edges: list[Edge]) -> None:
    lines = [f"t {len(labels)} {len(edges)}"]
    lines += [f"v {v} {label} {sum(v in edge for edge in edges)}" for v, label in enumerate(labels)]
    path.write_text("\n".join([*lines, *(f"e {a} {b}" for a, b in edges), ""]))
