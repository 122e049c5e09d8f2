import random
import sys

import pytest
from rdkit import Chem

import nearmatch as nm

MOLECULES = {
    "aspirin": "CC(=O)Oc1ccccc1C(=O)O",
    "caffeine": "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    "pyrrole": "c1cc[nH]c1",
    "nitrobenzene": "O=N(=O)c1ccccc1",
    "sodium acetate": "CC(=O)[O-].[Na+]",
    "alanine": "C[C@H](N)C(=O)O",
    "heavy methanol": "[2H]OC([2H])([2H])[2H]",
    "cisplatin": "[NH3]->[Pt](<-[NH3])(Cl)Cl",
    "butene": "C/C=C/C",
}
SMILES = "".join(f"{smiles}\t{name}\n" for name, smiles in MOLECULES.items())


def sdf(seed, titled=True):
    """The molecules with their atoms shuffled, and in turn with hydrogens and as V3000."""
    blocks = []
    for name, smiles in MOLECULES.items():
        molecule = Chem.MolFromSmiles(smiles)
        molecule = Chem.AddHs(molecule) if seed % 2 else molecule
        order = random.Random(seed).sample(range(molecule.GetNumAtoms()), molecule.GetNumAtoms())
        block = Chem.MolToMolBlock(Chem.RenumberAtoms(molecule, order), forceV3000=seed % 4 > 1)
        blocks.append(f"{name * titled}{block}>  <NAME>  (1)\n{name}\n\n$$$$\n")
    return "".join(blocks)


def test_the_normal_form():
    graph = nm.molecule("[H]OC(=O)C1=CC=CC=[NH+]1.[Cl-]").to_networkx()
    assert [label for _, label in graph.nodes(data="label")] == [*"OCOCCCCCN", "Cl"]
    assert sorted(kind for *_, kind in graph.edges(data="label")) == ["AROMATIC"] * 6 + [
        "DOUBLE",
        "SINGLE",
        "SINGLE",
    ]
    assert graph.nodes[8] == {"label": "N", "element": "N", "charge": 1, "hydrogens": 1, "aromatic": True}
    assert nm.edit_distance("CC(=O)O", "CC(=O)[O-]") == 0
    assert nm.edit_distance("CC(=O)O", "CC(=O)[O-].[Na+]") == 1
    assert nm.edit_distance("CC(=O)O", nm.molecule("[Na+].CC(=O)[O-]", strip_salts=True)) == 0
    assert nm.edit_distance(*(nm.molecule(salt, strip_salts=True) for salt in ("CO.CN", "NC.OC"))) == 0


@pytest.mark.parametrize("seed", range(4))
def test_smiles_and_sdf_are_at_distance_0(seed, save):
    smiles, blocks = (
        nm.read_collection(save("m.smi", SMILES)),
        nm.read_collection(save("m.sdf.gz", sdf(seed))),
    )
    assert list(smiles) == list(blocks) == list(MOLECULES)
    for name, text in MOLECULES.items():
        (shuffled,) = Chem.MolToRandomSmilesVect(Chem.MolFromSmiles(text), 1, seed + 1, kekuleSmiles=True)
        assert nm.edit_distance(smiles[name], blocks[name]) == nm.edit_distance(shuffled, blocks[name]) == 0


@pytest.mark.neo4j
def test_back_from_neo4j_at_distance_0(save, db, cypher):
    db.import_graph(nm.read_collection(save("m.sdf", sdf(1))))
    about = cypher("MATCH (g:NearMatchGraph {id: 'pyrrole'}) RETURN g.smiles AS smiles, g.NAME AS name")
    assert about == [{"smiles": "c1cc[nH]c1", "name": "pyrrole"}]
    found = nm.similar(db.load_collection(), MOLECULES, max_distance=0)
    assert {name: [hit.id for hit in hits] for name, hits in found.items()} == {n: [n] for n in MOLECULES}


def test_smiles_as_a_query(save):
    molecules = nm.read_collection(save("m.smi", "SMILES Name\n" + SMILES))
    assert [(hit.id, hit.distance) for hit in nm.similar(molecules, "C1=CC=CO1", 1)] == [("pyrrole", 1)]
    for query in ("C(=O)O", "c1ccccc1", "Cl[Pt]", "Cn1cncc1"):
        theirs = [
            n
            for n, s in MOLECULES.items()
            if Chem.MolFromSmiles(s).HasSubstructMatch(Chem.MolFromSmiles(query))
        ]
        assert [hit.id for hit in nm.containing(molecules, query)] == theirs != []
    assert [hit.id for hit in nm.containing(molecules, "(:O {charge: -1})--(:C)")] == ["sodium acetate"]
    assert nm.count(molecules["aspirin"], "C=O") == [2]
    assert nm.count(molecules["alanine"], "*C(=O)O") == [1]


def test_names_come_from_a_column_a_field_or_the_order(save, told):
    table = "weight;Compound_ID;SMILES\n46,1;e;CCO\n"
    hits = nm.similar(nm.read_collection(save("m.csv", table)), "OCC", 0).to_pandas(
        properties=["smiles", "weight"]
    )
    assert hits.to_numpy().tolist() == [["e", 0, "CCO", "46,1"]]
    save("m.sdf", sdf(0, titled=False).lstrip())
    assert list(nm.read_collection("m.sdf")) == list(range(1, 10))
    assert list(nm.read_collection("m.sdf", id_property="NAME")) == list(MOLECULES)
    molecules, report = told(nm.read_collection, save("m.smi", "C x\nN x\n"))
    assert list(molecules) == [1, 2]
    assert "line 2: the name 'x' is used twice" in str(report)


def test_rejected_molecules_have_their_lines(save, told, capfd):
    molecules, report = told(
        nm.read_collection, save("m.smi", "# made up\nC\n\nC1CC\nN(C)(C)(C)(C)C\n[H][H]\nC~C\nCé\nO\n")
    )
    assert list(molecules) == [1, 7]
    assert [row.line for row in report.rejected] == [4, 5, 6, 7, 8]
    assert "valence" in report.rejected[1].reason
    text = sdf(0).replace("pyrrole\n", "pyrrole\nextra\n", 1)
    _, report = told(nm.read_collection, save("m.sdf", text))
    assert [row.line for row in report.rejected] == [text.split("\n").index("pyrrole") + 1]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("smiles", "words"),
    [
        ("C1CC", "not valid SMILES"),
        ("c1cccc1", "kekulize"),
        ("C[O,N]", "SMARTS"),
        ("smiles:Xx", "not valid"),
        ("C" * 5000, "4,096 atoms"),
    ],
    ids=range(5),
)
def test_a_bad_query_is_explained(smiles, words):
    with pytest.raises(nm.InputError, match=words):
        nm.edit_distance(smiles, "C")


def test_without_rdkit(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit", None)
    with pytest.raises(nm.MissingExtraError, match="chem"):
        nm.molecule("C")


@pytest.mark.parametrize(
    ("text", "options", "key"),
    [
        ("SMILES,Name,pKa\nCO,x,15.5\nCN,y,10.6\n", {}, "pKa"),
        ("smiles name pKa\nCO x 15.5\nCN y 10.6\n", {}, "pKa"),
        ("CO\tx\t15.5\nCN\ty\t10.6\n", {}, "column3"),
        ("CO,x,15.5\nCN,y,10.6\n", {}, "column3"),
        ("CO x 15.5\nCN y 10.6\n", {"delimiter": "space"}, "column3"),
        ("id,smiles,pKa\nx,CO,15.5\ny,CN,10.6\n", {}, "pKa"),
    ],
)
def test_further_columns_are_properties(text, options, key, save):
    molecules = nm.read_collection(save("m.smi", text), **options)
    assert (list(molecules), molecules.anchors.properties[key].to_list()) == (["x", "y"], [15.5, 10.6])


def test_a_name_may_have_spaces_and_commas(save, told):
    names = ["1,2-diol", "wood spirit"]
    assert list(nm.read_collection(save("m.smi", "OCCO,1,2-diol\nCO,wood spirit\n"))) == names
    assert list(nm.read_collection(save("m.smi", "OCCO 1,2-diol\nCO wood spirit\n"))) == names
    assert "--delimiter" in str(told(nm.read_collection, save("m.smi", "CO x 15.5\nCN y 10.6\n"))[1])


def test_a_heading_need_only_have_the_word_smiles(save):
    assert list(nm.read_collection(save("m.csv", "id,Drug SMILES\n4.0,CO\n5.0,CN\n"))) == [4, 5]
    save("m.csv", "id,smiles_in,smiles_out,structure\n4,C,CO,CCC\n")
    with pytest.raises(nm.InputError, match="--smiles-column"):
        nm.read_collection("m.csv")
    assert nm.read_collection("m.csv", smiles_column="structure")[4].node_count == 3


def test_cxsmiles_as_a_query():
    assert nm.edit_distance("C[C@H](O)CC |o1:1|", "CCC(C)O") == nm.edit_distance("*C |$_R1;$|", "*C") == 0


def molfile(symbol, more=""):
    atoms = "".join(f"    0.0000    0.0000    0.0000 {each:3} 0  0\n" for each in ("O", symbol))
    return f"m\n\n\n  2  1  0  0  0  0  0  0  0  0999 V2000\n{atoms}  1  2  1  0\n{more}M  END\n"


@pytest.mark.parametrize("atom", [["R#"], ["R#", "M  RGP  1   2   1\n"], ["R"], ["A"]])
def test_an_r_group_is_a_wildcard(atom, save):
    assert nm.count(nm.molecule("CCO"), nm.read_graph(save("q.mol", molfile(*atom)))) == [1]


@pytest.mark.parametrize("atom", [["Q"], ["L", "M  ALS   2  1 T N   \n"]])
def test_a_choice_of_elements_is_no_wildcard(atom, save):
    with pytest.raises(nm.InputError, match="query atom"):
        nm.read_graph(save("q.mol", molfile(*atom)))


def test_an_sdf_whose_line_ends_were_converted_twice(save):
    clean = nm.read_collection(save("clean.sdf", sdf(1)))
    twice = nm.read_collection(save("twice.sdf", sdf(1).replace("\n", "\r\r\n")))
    assert list(twice) == list(clean)
    assert all(nm.edit_distance(twice[name], clean[name]) == 0 for name in clean)
