"""GEDLIB, through the program that `gedlib.cpp` makes, and RDKit's common substructure."""

from __future__ import annotations

import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import nearmatch as nm

GEDLIB_METHODS = {
    "ANCHOR_AWARE_GED": "--time-limit 1",
    "IPFP": "--initial-solutions 40 --initialization-method BRANCH",
    "REFINE": "--initial-solutions 40",
}


class Run(NamedTuple):
    lower: float
    upper: float
    seconds: float


def run_gedlib(
    program: Path, method: str, pairs: Sequence[tuple[Any, Any]], rules: Sequence[Any]
) -> list[Run]:
    """`rules` are the costs of a node, of changing one, of an edge and of changing one."""
    node, node_change, edge, edge_change = rules
    numbers: list[float] = []
    for a, b in pairs:
        nodes = _distinct(a["nodes"] + b["nodes"])
        labels = _distinct([label for *_, label in a["edges"] + b["edges"]])
        numbers += [*_prices(nodes, lambda _: node, node_change), *_prices(labels, edge, edge_change)]
        for graph in (a, b):
            numbers += [len(graph["nodes"]), len(graph["edges"]), *map(nodes.index, graph["nodes"])]
            numbers += (it for *ends, label in graph["edges"] for it in (*ends, labels.index(label)))
    command, text = [str(program), method, GEDLIB_METHODS[method]], " ".join(map(str, numbers))
    printed = subprocess.run(command, input=text, text=True, stdout=subprocess.PIPE, check=True).stdout
    return [Run(*map(float, line.split())) for line in printed.splitlines()]


def _distinct(labels: list[Any]) -> list[Any]:
    return [label for at, label in enumerate(labels) if labels.index(label) == at]


def _prices(labels: list[Any], alone: Callable[..., float], change: Callable[..., float]) -> list[float]:
    return [len(labels), *map(alone, labels), *(change(a, b) for a in labels for b in labels)]


def rdkit_search(a: nm.Graph, b: nm.Graph, timeout: int) -> Callable[[], tuple[int, bool]]:
    """Return a call of FindMCS, which gives the number of bonds and whether it finished.

    The graphs' labels and types are numbers, which become isotopes and bond types.
    """
    from rdkit import Chem
    from rdkit.Chem import rdFMCS

    molecules = [Chem.RWMol(), Chem.RWMol()]
    for graph, molecule in zip((a, b), molecules, strict=True):
        for row in range(graph.node_count):
            [label] = graph.nodes.labels[row]
            molecule.GetAtomWithIdx(molecule.AddAtom(Chem.Atom(6))).SetIsotope(int(label))
        sources, targets = (ends.tolist() for ends in graph.adjacency.endpoints())
        for row, (source, target) in enumerate(zip(sources, targets, strict=True)):
            molecule.AddBond(source, target, Chem.BondType.values[int(graph.relationships.types[row] or 0)])
        molecule.UpdatePropertyCache(strict=False)
        Chem.FastFindRings(molecule)
    atoms, bonds = rdFMCS.AtomCompare.CompareIsotopes, rdFMCS.BondCompare.CompareOrderExact

    def search() -> tuple[int, bool]:
        found = rdFMCS.FindMCS(molecules, atomCompare=atoms, bondCompare=bonds, timeout=timeout)
        return found.numBonds, not found.canceled

    return search
