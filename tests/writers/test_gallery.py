"""Hits, pairs and small graphs show themselves."""

import re
from base64 import b64decode
from xml.etree import ElementTree

import networkx as nx

import nearmatch as nm
from nearmatch.cli import main
from nearmatch.writers.pictures.edits import graph_svg


def pictures(html):
    found = [b64decode(data).decode() for data in re.findall('base64,([^"]+)', html)]
    assert all(ElementTree.fromstring(svg).tag.endswith("svg") for svg in found)
    return found


def test_hits_and_pairs_are_tables_of_pictures_in_which_text_stays_text(monkeypatch):
    monkeypatch.setattr("nearmatch.writers.gallery._NOTEBOOK_SECONDS", 600)
    graphs = nm.Collection({f"<b>{size}": nx.path_graph(size) for size in range(1, 14)})
    hits = nm.similar(graphs, "(:`<i>`)", top_k=12)._repr_html_()
    assert len(pictures(hits)) == 10
    assert "These are the first 10" in hits
    assert "&lt;b&gt;1" in hits
    assert "&lt;i&gt;) to no label" in hits
    assert "<b>" not in hits
    assert "<i>" not in hits
    assert len(pictures(nm.similar_pairs(graphs, 2)[:3]._repr_html_())) == 3
    assert len(pictures(nm.containing(graphs, nx.path_graph(13), 1)._repr_html_())) == 2


def test_a_molecule_is_drawn_as_one_with_its_edits_marked():
    phenol = nm.molecule("c1ccccc1O")
    assert "rdkit" in graph_svg(phenol)
    for other, marks in (("c1ccccc1N", {"FFD872"}), ("c1ccccc1OC", {"8CE0AD"}), ("c1ccccc1", {"FFA599"})):
        svg = nm.edit_path(phenol, other).draw().svg
        assert set(re.findall("FFD872|8CE0AD|FFA599", svg)) == marks
    assert "rdkit" in nm.edit_path("c1cc[nH]c1[N+](=O)[O-]", phenol).draw().svg
    assert "rdkit" not in nm.edit_path(phenol, "(:Account)-[:SINGLE]-(:C)").draw().svg


def test_the_command_line_writes_a_report(tmp_path):
    (tmp_path / "few.smi").write_text("CCO ethanol\nCCN ethylamine\nc1ccccc1 benzene\n")
    page, options = tmp_path / "page.html", ["--collection", str(tmp_path / "few.smi"), "--max-distance=1"]
    for words, rows in ((["similar", "CCO"], 2), (["similar-pairs"], 1)):
        assert main([*words, *options, "--report", str(page)]) == 0
        assert len(pictures(page.read_text())) == rows
        assert "ethylamine" in page.read_text()
