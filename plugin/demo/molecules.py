"""A few well-known molecules, without their hydrogens."""

from __future__ import annotations

import networkx as nx

from nearmatch.model.graph.collection import Collection

ATOM, MOLECULE = "DemoAtom", "DemoMolecule"

_SMILES = {
    "aspirin": "CC(=O)Oc1ccccc1C(=O)O",
    "methyl acetylsalicylate": "CC(=O)Oc1ccccc1C(=O)OC",
    "acetamidobenzoic acid": "CC(=O)Nc1ccccc1C(=O)O",
    "ethoxybenzoic acid": "CCOc1ccccc1C(=O)O",
    "ethenzamide": "CCOc1ccccc1C(=O)N",
    "salicylic acid": "Oc1ccccc1C(=O)O",
    "methyl salicylate": "Oc1ccccc1C(=O)OC",
    "benzoic acid": "OC(=O)c1ccccc1",
    "paracetamol": "CC(=O)Nc1ccc(O)cc1",
    "phenacetin": "CC(=O)Nc1ccc(OCC)cc1",
    "ibuprofen": "CC(C)Cc1ccc(cc1)C(C)C(=O)O",
    "benzocaine": "CCOC(=O)c1ccc(N)cc1",
    "vanillin": "COc1cc(C=O)ccc1O",
    "nicotine": "CN1CCCC1c1cccnc1",
    "menthol": "CC(C)C1CCC(C)CC1O",
    "citric acid": "OC(=O)CC(O)(CC(=O)O)C(=O)O",
}


def molecules() -> Collection:
    return Collection({name: _molecule(smiles) for name, smiles in _SMILES.items()})


def _molecule(smiles: str) -> nx.Graph[int]:
    """Read just enough of SMILES for the list above: one-letter atoms, `=`, branches and rings."""
    graph: nx.Graph[int] = nx.Graph()
    letters: list[str] = []
    path: list[int] = []  # the last atom of each open branch
    rings: dict[str, int] = {}

    def bond(a: int, b: int, *, double: bool) -> None:
        aromatic = letters[a].islower() and letters[b].islower()
        graph.add_edge(a, b, label="DOUBLE" if double else "AROMATIC" if aromatic else "SINGLE")

    for before, symbol in zip(f" {smiles}", smiles, strict=False):
        if symbol.isalpha():
            atom = len(letters)
            letters.append(symbol)
            graph.add_node(atom, label=ATOM, element=symbol.upper())
            if path:
                bond(path.pop(), atom, double=before == "=")
            path.append(atom)
        elif symbol == "(":
            path.append(path[-1])
        elif symbol == ")":
            path.pop()
        elif symbol in rings:
            bond(rings.pop(symbol), path[-1], double=False)
        elif symbol.isdigit():
            rings[symbol] = path[-1]
    return graph
