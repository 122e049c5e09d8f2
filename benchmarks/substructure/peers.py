"""The peers. Each gives its CPU seconds per query, after its answers have been checked."""

from __future__ import annotations

import gzip
import subprocess
from itertools import combinations
from pathlib import Path
from typing import Any

import networkx as nx

import nearmatch as nm
from benchmarks.substructure.suite import SUBSTRUCTURE_GRAPHS, Questions, Suite, cpu_seconds


def reference(binary: Path, suite: Suite, sigma: int) -> list[float]:
    """The program times each query itself, without its loading."""
    questions = suite.substructure
    run = subprocess.run(
        [binary, "-", questions.path, str(sigma), str(SUBSTRUCTURE_GRAPHS)],
        input=gzip.decompress((suite.folder / "aids.txt.gz").read_bytes()),
        capture_output=True,
        check=True,
    )
    rows = [tuple(map(int, line.split())) for line in run.stdout.splitlines()[1:]]
    for query in questions.queries:
        questions.check("The reference", query, sigma, [(g, d) for q, g, d in rows if q == query])
    return [float(line.split()[-1]) / 1000 for line in run.stderr.splitlines()[1:]]


class RDKit:
    """Each distinct connected relaxation is sought in a `SubstructLibrary` with pattern fingerprints."""

    def __init__(self, questions: Questions) -> None:
        from rdkit.Chem import rdSubstructLibrary as library

        self.questions = questions
        self.library = library.SubstructLibrary(library.MolHolder(), library.PatternHolder())
        molecules = [_molecule(*_elements(graph)) for graph in questions.collection.values()]
        _, self.index_seconds = cpu_seconds(lambda: [self.library.AddMol(molecule) for molecule in molecules])

    def times(self, sigma: int) -> list[float]:
        times = []
        for query, graph in self.questions.queries.items():
            hits, seconds = cpu_seconds(self._search, graph, sigma)
            self.questions.check("RDKit", query, sigma, hits.items())
            times.append(seconds)
        return times

    def _search(self, query: nm.Graph, sigma: int) -> dict[int, int]:
        from rdkit import Chem

        labels, bonds = _elements(query)
        distances: dict[int, int] = {}
        for missing in range(sigma + 1):
            kept = (part for part in combinations(bonds, len(bonds) - missing) if _connected(part))
            molecules = (_molecule({n: labels[n] for bond in part for n in bond[:2]}, part) for part in kept)
            for molecule in {Chem.MolToSmiles(molecule): molecule for molecule in molecules}.values():
                for member in self.library.GetMatches(
                    molecule, useChirality=False, numThreads=1, maxResults=-1
                ):
                    distances.setdefault(member, missing)
        return distances


def _connected(bonds: Any) -> bool:
    return nx.is_connected(nx.Graph(bond[:2] for bond in bonds))


def _elements(graph: nm.Graph) -> tuple[dict[int, int], list[tuple[int, int, int]]]:
    """The files' labels and types are small numbers."""
    labels = {node: int(*graph.nodes.labels[node]) for node in range(graph.node_count)}
    ends = zip(*(column.tolist() for column in graph.adjacency.endpoints()), strict=True)
    return labels, [(a, b, int(graph.relationships.types[row] or 0)) for row, (a, b) in enumerate(ends)]


def _molecule(labels: dict[int, int], bonds: Any) -> Any:
    from rdkit import Chem

    molecule = Chem.RWMol()
    atoms = {node: molecule.AddAtom(Chem.Atom(label + 5)) for node, label in labels.items()}  # 1 is carbon
    for a, b, kind in bonds:
        molecule.AddBond(atoms[a], atoms[b], Chem.BondType.values[kind])
    molecule.UpdatePropertyCache(strict=False)
    Chem.FastFindRings(molecule)
    return molecule
