"""A molecule as chemists draw it, by RDKit, with the edits of a path marked on it."""

from __future__ import annotations

from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from nearmatch.model.graph import Graph
from nearmatch.model.graph.elements import properties_at
from nearmatch.model.results.edits import Edit, EditPath, NewNode
from nearmatch.writers.pictures.svg import MAX_NODES

_BONDS = {"SINGLE", "DOUBLE", "TRIPLE", "AROMATIC"}
_COLOURS = {"delete": (1.0, 0.65, 0.6), "change": (1.0, 0.85, 0.45), "insert": (0.55, 0.88, 0.68)}


def molecule_svg(path: EditPath) -> str | None:
    """Return None unless RDKit is there, and both graphs are molecules."""
    if not all(map(_is_molecule, path.graphs)) or find_spec("rdkit") is None:
        return None
    from rdkit import Chem, rdBase

    with (
        rdBase.BlockLogs(),
        suppress(RuntimeError, ValueError, TypeError),
    ):  # what RDKit rejects is no molecule
        return _draw(Chem, path)
    return None


def _is_molecule(graph: Graph) -> bool:
    types = graph.relationships.types
    return (
        not graph.directed
        and 0 < graph.node_count <= MAX_NODES
        and (graph.relationship_count > 0 or "hydrogens" in graph.nodes.properties)
        and bool(types.where(_BONDS.__contains__).all())
    )


def _atom(chem: Any, graph: Graph, row: int) -> Any:
    atom, properties = chem.Atom(":".join(graph.nodes.labels[row]) or "*"), properties_at(graph.nodes, row)
    atom.SetFormalCharge(properties.get("charge", 0))
    atom.SetNumExplicitHs(properties.get("hydrogens", 0))
    atom.SetNoImplicit(True)  # SMILES as a query has no properties, so its hydrogens are not shown
    return atom


def _draw(chem: Any, path: EditPath) -> str:
    from rdkit.Chem.Draw import rdMolDraw2D

    (graph, other), molecule = path.graphs, chem.RWMol()
    new_atoms = {name: _atom(chem, other, row) for row, name in enumerate(other.nodes.ids)}
    places = {name: molecule.AddAtom(_atom(chem, graph, row)) for row, name in enumerate(graph.nodes.ids)}
    for row, ends in enumerate(zip(*(end.tolist() for end in graph.adjacency.endpoints()), strict=True)):
        molecule.AddBond(*ends, chem.BondType.names[graph.relationships.types[row]])
    if "hydrogens" in graph.nodes.properties:
        chem.SanitizeMol(molecule)
        chem.Kekulize(molecule, clearAromaticFlags=True)

    atoms: dict[int, Any] = {}
    bonds: dict[int, Any] = {}
    for edit in path:
        if edit.ends is None and edit.action == "insert":
            places[NewNode(edit.b)] = molecule.AddAtom(new_atoms[edit.b])
        if edit.ends is None:
            element = molecule.GetAtomWithIdx(places[NewNode(edit.b) if edit.action == "insert" else edit.a])
        else:
            source, target = (places[end] for end in edit.ends)
            if edit.action == "insert":
                molecule.AddBond(source, target, chem.BondType.names[edit.after])
            element = molecule.GetBondBetweenAtoms(source, target)
        (bonds if edit.ends else atoms)[element.GetIdx()] = _COLOURS[edit.action]
        if edit.action == "change" and edit.before != edit.after:
            element.SetProp("bondNote" if edit.ends else "atomNote", _note(edit))

    molecule.UpdatePropertyCache(strict=False)
    drawer: Any = rdMolDraw2D.MolDraw2DSVG(-1, -1)
    drawer.drawOptions().scalingFactor, drawer.drawOptions().annotationFontScale = 28, 0.75
    prepared = rdMolDraw2D.PrepareMolForDrawing(molecule, kekulize=False, addChiralHs=False)
    drawer.drawOptions().prepareMolsBeforeDrawing = False
    drawer.DrawMolecule(prepared, list(atoms), list(bonds), atoms, bonds)
    drawer.FinishDrawing()
    svg: str = drawer.GetDrawingText()
    return svg[svg.index("<svg") :]


def _note(edit: Edit) -> str:
    after = edit.after
    return "to " + (after.lower() if isinstance(after, str) else ":".join(after or ()) or "*")
