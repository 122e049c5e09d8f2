# ruff: noqa: E501
import bz2
import gzip
import json
import lzma

import pyarrow as pa
import pytest
from pyarrow import parquet

import nearmatch as nm
from nearmatch.loaders.formats import limits, options, xml_files


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_input_is_limited_once_unpacked(pack, save, monkeypatch):
    monkeypatch.setenv("NEARMATCH_INPUT_MB", "1")
    with pytest.raises(nm.LimitError, match=r"over the limit of 1 MB.*NEARMATCH_INPUT_MB"):
        nm.read_graph(save("big", pack(b"\n" * 2**21)))


def test_the_limit_is_for_all_files_together(save, monkeypatch):
    monkeypatch.setenv("NEARMATCH_INPUT_MB", "1")
    assert nm.read_graph(save("half.csv", "from,to\na," + "b" * 600_000)).node_count == 2
    with pytest.raises(nm.LimitError):
        nm.read_graph(["half.csv", "half.csv"])
    monkeypatch.setenv("NEARMATCH_INPUT_MB", "lots")
    with pytest.raises(nm.InputError, match="whole number"):
        nm.read_graph("half.csv")


@pytest.mark.parametrize(
    "text", ['{"nodes": [' + "{}," * 20_000, "<graphml><graph>" + "<node/>" * 20_000], ids=["json", "xml"]
)
def test_many_tiny_elements_count_for_more_than_their_text(text, save, monkeypatch):
    monkeypatch.setenv("NEARMATCH_INPUT_MB", "1")
    with pytest.raises(nm.LimitError, match="unpacked and parsed"):
        nm.read_graph(save("tiny", text))


def test_too_many_rejected_rows(save, monkeypatch):
    monkeypatch.setattr(options, "MAX_REJECTED", 3)
    with pytest.raises(nm.LimitError, match=r"The first is rows.csv, line 2"):
        nm.read_graph(save("rows.csv", "from,to\n" + "a\n" * 4))


def test_a_gzip_bomb_is_not_unpacked_to_its_end(save):
    damaged_at_its_end = gzip.compress(bytes(1 << 20)) * 100 + b"rubbish"
    with pytest.raises(nm.LimitError, match=r"over the limit|200 times"):
        nm.read_graph(save("bomb", damaged_at_its_end))


def test_a_small_parquet_file_of_many_rows(monkeypatch):
    monkeypatch.setenv("NEARMATCH_INPUT_MB", "1")
    parquet.write_table(pa.table({"from": pa.repeat(1, 10**6), "to": pa.repeat(1, 10**6)}), "many.parquet")
    with pytest.raises(nm.LimitError, match="1,000,000 rows"):
        nm.read_graph("many.parquet")


@pytest.mark.parametrize(
    "declarations",
    [
        '<!ENTITY a "ha">'
        + "".join(f'<!ENTITY {"a" * n}a "{("&" + "a" * n + ";") * 10}">' for n in range(1, 12)),
        '<!ENTITY a SYSTEM "secret.txt">',
    ],
    ids=["expanding", "external"],
)
def test_xml_entities_are_refused(declarations, save):
    save("secret.txt", "secret")
    text = f'<!DOCTYPE graphml [{declarations}]><graphml><graph><node id="n"><data key="x">&a;</data></node></graph></graphml>'
    with pytest.raises(nm.InputError, match="DOCTYPE declares entities"):
        nm.read_graph(save("entities.graphml", text))


def test_an_external_dtd_is_not_read(save):
    save("own.dtd", '<!ENTITY a "secret">')
    text = '<!DOCTYPE graphml SYSTEM "own.dtd"><graphml><graph><node id="n"><data key="x">{}</data></node></graph></graphml>'
    assert nm.read_graph(save("plain.graphml", text.format("1"))).node_count == 1
    with pytest.raises(nm.InputError, match="&a; is unknown"):
        nm.read_graph(save("entity.graphml", text.format("&a;")))


@pytest.mark.parametrize(
    "text",
    ["<graphml>" + "<graph><node>" * 10**5, "graph [" + " a [" * 10**5, '{"nodes": ' + "[" * 10**5],
    ids=["graphml", "gml", "json"],
)
def test_nesting(text, save):
    with pytest.raises(nm.LimitError, match="deeper than 100"):
        nm.read_graph(save("deep", text))


def test_an_endless_tag(save, monkeypatch):
    monkeypatch.setattr(xml_files, "MAX_TOKEN", 1 << 20)
    with pytest.raises(nm.LimitError, match="a tag or comment is longer"):
        nm.read_graph(save("long.graphml", '<graphml><graph id="' + "x" * (4 << 20)))


def test_a_key_per_node_does_not_square_the_memory(save, monkeypatch):
    monkeypatch.setenv("NEARMATCH_INPUT_MB", "1")
    nodes = [{"id": n, f"key{n}": 1} for n in range(2000)]
    with pytest.raises(nm.LimitError, match="2,000 rows and 2,000 columns"):
        nm.read_graph(save("keys.json", json.dumps({"nodes": nodes, "links": []})))
    with pytest.raises(nm.LimitError, match="10,000 columns"):
        nm.read_graph(save("wide.csv", "from,to," + ",".join(f"c{n}" for n in range(limits.MAX_COLUMNS))))
