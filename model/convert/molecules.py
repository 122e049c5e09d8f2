"""Molecules as graphs, in the one normal form that files and queries share. RDKit does the chemistry.

- An atom is a node whose label is its element. Hydrogens are not nodes, and `*` or an R group has no label.
- A bond is an undirected relationship: SINGLE, DOUBLE, TRIPLE or AROMATIC, by RDKit's default aromaticity.
  A dative bond is SINGLE, as RDKit makes some bonds to metals dative and file formats differ in having them.
- Charges and isotopes are properties, so no distance counts them. Stereochemistry is dropped.
- Every fragment is kept, unless salts are stripped.
"""

from __future__ import annotations

import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import count
from typing import Any

import numpy as np

from nearmatch.model.errors import InputError, MissingExtraError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.collection import Collection, offsets_of
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids

MAX_ATOMS = 4096
MAX_RINGS = 256
"""Finding the rings of a dense cage takes RDKit very long, and it cannot be interrupted."""

_PREFIX = "smiles:"
_ATOM = r"\[[^\[\]\s]+\]|Cl|Br|[BCNOPSFIbcnops*]"
_SMILES = re.compile(rf"(?!\w+=\()(?:{_ATOM})(?:{_ATOM}|->|<-|[-=#$:/\\.()0-9%~])*+(?: +\|[^|]*\|)?")
_ATOM_PROPERTIES = ("element", "charge", "hydrogens", "aromatic", "isotope")


def is_smiles(text: str) -> bool:
    """Return whether text is written as SMILES, which pattern text never is. `smiles:` before it says so.

    >>> is_smiles("CC(=O)O"), is_smiles("(:C)--(:O)"), is_smiles("p=(b)-->(c)")
    (True, False, False)
    """
    text = text.strip()
    return text.lower().startswith(_PREFIX) or bool(_SMILES.fullmatch(text))


def is_molecule(value: object) -> bool:
    return "rdkit.Chem" in sys.modules and isinstance(value, sys.modules["rdkit.Chem"].Mol)


def molecule(smiles: str | Any, *, strip_salts: bool = False) -> Graph:
    """Return the graph of a SMILES string or an RDKit molecule.

    Args:
        smiles: The molecule.
        strip_salts: Keep only its largest fragment.

    Raises:
        InputError: The molecule cannot be read.
        MissingExtraError: RDKit is not installed.

    >>> molecule("CC(=O)[O-].[Na+]", strip_salts=True)
    <Graph: 4 nodes, 3 relationships, undirected>
    """
    if is_molecule(smiles):
        molecules = Molecules(strip_salts=strip_salts)
        if problem := molecules.add_molecule(smiles):
            raise InputError(f"The RDKit molecule cannot be used: {problem}")
        return molecules.collection([0]).union
    if not isinstance(smiles, str):
        raise InputError(f"A SMILES string is text, not {type(smiles).__name__}.")
    text = smiles.strip()
    text = text[len(_PREFIX) :].strip() if text.lower().startswith(_PREFIX) else text
    molecules = Molecules(strip_salts=strip_salts)
    if problem := molecules.add_smiles(text):
        raise InputError(f"{text[:200]!r} is not a molecule: {problem}")
    return molecules.collection([0]).union


def _is_choice(query: str) -> bool:
    """Whether RDKit describes a list of elements, or all but some. All but hydrogen is any node."""
    return bool(re.search(r"AtomOr\s+AtomAtomicNum|AtomAtomicNum (?!1 )[0-9]+ !=", query))


class Molecules:
    """Normalises molecules one at a time. A method that adds one returns why it could not, if so."""

    def __init__(self, *, strip_salts: bool) -> None:
        try:
            from rdkit import Chem, rdBase
        except ImportError:
            raise MissingExtraError.of("chem", "Reading molecules") from None
        self._chem: Any = Chem
        self._quiet: Any = rdBase.BlockLogs
        self._strip_salts = strip_salts
        self._smiles = self._chem.SmilesParserParams()
        self._smiles.sanitize = self._smiles.removeHs = self._smiles.parseName = False
        self._kinds: dict[tuple[str, int, int, bool, int | None], int] = defaultdict(count().__next__)
        self._atoms = array("I")
        self._ends = array("I")
        self._types: list[str] = []
        self._sizes: list[tuple[int, int]] = []
        self.smiles: list[str] = []
        """Of each molecule: as it was given, or as RDKit writes a molfile's."""

    def __len__(self) -> int:
        return len(self._sizes)

    def add_smiles(self, smiles: str) -> str | None:
        if len(smiles) > 16 * MAX_ATOMS:
            return f"it is longer than {16 * MAX_ATOMS:,} characters."
        with self._quiet():
            plain = smiles.isascii() and smiles.isprintable()  # RDKit drops other characters at the ends
            parsed = self._chem.MolFromSmiles(smiles, self._smiles) if plain else None
            if parsed is None:
                return (
                    "it is not valid SMILES. Check its atoms, brackets and ring numbers. SMARTS is not read."
                )
            return self._add(parsed, smiles)

    def add_molecule(self, given: Any) -> str | None:
        """Add a copy, as sanitising changes a molecule."""
        with self._quiet():
            return self._add(self._chem.Mol(given), None)

    def add_block(self, block: str) -> str | None:
        """Add a molfile, V2000 or V3000."""
        counts = re.search(r"^M  V30 COUNTS +([0-9]+) +([0-9]+)", block, re.MULTILINE)
        if counts and any(len(size) > 6 or int(size) > 4 * MAX_ATOMS for size in counts.groups()):
            return f"it has more than {MAX_ATOMS:,} atoms."
        with self._quiet():
            try:
                parsed = self._chem.MolFromMolBlock(block, sanitize=False, removeHs=False)
            except (RuntimeError, ValueError):
                parsed = None
            if parsed is None:
                return "it is not a valid molfile. Check its three header lines, its counts and its columns."
            return self._add(parsed, None)

    def collection(self, ids: Sequence[Hashable]) -> Collection:
        """Return the molecules. Within each, atoms and bonds are numbered from 0."""
        columns = list(zip(*self._kinds, strict=True)) or [()] * len(_ATOM_PROPERTIES)
        kinds = np.array(self._atoms, dtype=np.uint32)
        elements = Interned.of(columns[0]).take(kinds)
        atoms, bonds = (offsets_of(size[kind] for size in self._sizes) for kind in (0, 1))
        ends = (
            np.array(self._ends, dtype=np.int64).reshape(-1, 2)
            + np.repeat(atoms[:-1], np.diff(bonds))[:, None]
        )
        nodes = Nodes(
            Ids(np.arange(atoms[-1], dtype=np.int64) - np.repeat(atoms[:-1], np.diff(atoms))),
            Interned(elements.codes, tuple(frozenset([element]) - {"*"} for element in elements.values)),
            {
                key: Column.of(column).take(kinds)
                for key, column in zip(_ATOM_PROPERTIES, columns, strict=True)
            },
        )
        numbers = Ids(np.arange(bonds[-1], dtype=np.int64) - np.repeat(bonds[:-1], np.diff(bonds)))
        relationships = Relationships(numbers, Interned.of(self._types))
        union = Graph.build(nodes, relationships, ends[:, 0], ends[:, 1], directed=False)
        return Collection.from_union(Ids.of(ids), union, atoms, bonds)

    def _add(self, parsed: Any, smiles: str | None) -> str | None:
        chem = self._chem
        if parsed.GetNumAtoms() > MAX_ATOMS:
            return f"it has more than {MAX_ATOMS:,} atoms."
        if parsed.GetNumBonds() - parsed.GetNumAtoms() >= MAX_RINGS:
            return f"it has more than {MAX_RINGS} rings."
        try:
            chem.SanitizeMol(parsed)
            whole = parsed
            if parsed.GetNumHeavyAtoms() < parsed.GetNumAtoms():
                whole = chem.RemoveAllHs(parsed)
            if self._strip_salts and len(fragments := chem.GetMolFrags(whole, asMols=True)) > 1:
                whole = max(fragments, key=self._size)
            smiles = smiles or chem.MolToSmiles(chem.RemoveHs(parsed))
        except (ValueError, RuntimeError) as error:
            return f"RDKit rejects it ({' '.join(str(error).split())[:200]})."
        if not whole.GetNumAtoms():
            return "it has no atoms other than hydrogen."
        atoms = list(map(whole.GetAtomWithIdx, range(whole.GetNumAtoms())))
        bonds = list(map(whole.GetBondWithIdx, range(whole.GetNumBonds())))
        types = [bond.GetBondType().name for bond in bonds]
        if "UNSPECIFIED" in types:
            return "it has a query bond, which is of no one type. For any type, write a pattern."
        if any(atom.HasQuery() and _is_choice(atom.DescribeQuery().strip()) for atom in atoms):
            return "it has a query atom, which stands for some elements only. For those, write a pattern."
        self._atoms.extend(
            self._kinds[
                a.GetSymbol() if a.GetAtomicNum() else "*",
                a.GetFormalCharge(),
                a.GetTotalNumHs(),
                a.GetIsAromatic(),
                a.GetIsotope() or None,
            ]
            for a in atoms
        )
        for bond in bonds:
            self._ends.extend((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))
        self._types += ["SINGLE" if name.startswith("DATIVE") else name for name in types]
        self.smiles.append(smiles)
        self._sizes.append((len(atoms), len(bonds)))
        return None

    def _size(self, fragment: Any) -> tuple[int, int, str]:
        """Ties go to more carbon and then to the canonical SMILES, so the order of atoms plays no part."""
        carbons = sum(atom.GetAtomicNum() == 6 for atom in fragment.GetAtoms())
        return fragment.GetNumAtoms(), carbons, self._chem.MolToSmiles(fragment, isomericSmiles=False)
