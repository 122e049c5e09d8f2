"""A damaged file gives a sound graph or a NearMatchError. NEARMATCH_ROUNDS lengthens the run."""

# ruff: noqa: E501

import io
import os
import random
import re
import warnings

import pyarrow as pa
import pytest
from pyarrow import parquet

import nearmatch as nm

ROUNDS = 150 * int(os.environ.get("NEARMATCH_ROUNDS", "1"))
ATOM = "    0.0000    0.0000    0.0000 {}   0  0  0  0  0  0  0  0  0  0  0  0\n"


def parquet_file():
    file = io.BytesIO()
    parquet.write_table(
        pa.table({"from": [1, 2], "to": ["1", None], "x": [[1.5], []]}), file, compression="none"
    )
    return file.getvalue()


SAMPLES = {
    "edges.csv": 'Title\nfrom,to,type,n,day,graph\na,b,T,1.5,2024-01-02,1\n"b","c,d",U,2,2024-01-03T10:00Z,2\n',
    "nodes.csv": "id:ID(P);:LABEL;n:int[];at:datetime{timezone:UTC};d:duration\n1;A;1;2020-01-01T00:00;P1D\n2;B;;;\n",
    "apoc.csv": "_id,_labels,name,_start,_end,_type\n0,:A,x,,,\n1,:A:B,y,,,\n,,,0,1,T\n",
    "bare.txt": "# edges\n1 2 0.5\n2 3 1\n",
    "edges.parquet": parquet_file(),
    "g.graphml": """<?xml version="1.0" encoding="UTF-8"?><graphml><key id="k" for="node" attr.name="n" attr.type="int">
        <default>1</default></key><graph id="G" edgedefault="directed"><node id="a" labels=":A"><data key="k">2</data>
        </node><node id="b"><data key="y"><y:NodeLabel>B</y:NodeLabel></data><graph><node id="c"/></graph></node>
        <edge id="e" source="a" target="b"><data key="label">T</data></edge></graph><graph id="H"/></graphml>""",
    "g.gml": 'graph [ directed 1 node [ id 1 label "a&amp;" at [ x 1.5 ] ] node [ id 2 t 1 t 2 ] edge [ source 1 target 2 label "T" ] ]',
    "g.json": """[{"directed": true, "graph": {"name": "g"}, "nodes": [{"id": 1, "label": ["A"], "at": {"x": 1}}, {"id": [2, "b"]}],
        "links": [{"source": 1, "target": [2, "b"], "label": "T"}]}, {"nodes": ["a"], "edges": []}]""",
    "drawn.json": """{"style": {}, "nodes": [{"id": "n0", "caption": "a", "labels": ["A"], "properties": {"k": "v"}}],
        "relationships": [{"id": "n0", "fromId": "n0", "toId": "n0", "type": "T", "style": {"directionality": "undirected"}}]}""",
    "m.smi": "smiles name\nc1ccccc1[N+](=O)[O-] a\n[2H]C/C=C/[C@H](N)Cl.[Na+] b\n",
    "m.csv": "id,smiles\n1,CCO\n2,C#N\n",
    "m.sdf": f"a\n\n\n  2  1  0  0  0  0  0  0  0  0999 V2000\n{ATOM.format('C')}{ATOM.format('O')}  1  2  1  0\n"
    "M  CHG  1   2  -1\nM  END\n> <id>\n7\n\n$$$$\n" * 2,
    "composite.csv": "a:ID,b:ID,:LABEL,t:time{timezone:+01:00},d:date\n1,2,A,10:00,2024-W01\n1,3,B,,{year:1}\n",
    "g.edgelist": "1 2 {'w': [1, 2], 'label': 'T'}\n2 3 {}\n",
    "g.sif": "a pp b c\nd\n",
    "g.net": '*Vertices 3 1\n1 "a" 0.5 0.5\n*Arcs :1 "r"\n1 2 1.5 l "x"\n*Arcslist\n1 2 3\n*Matrix\n0 1\n',
    "g.mtx": "%%MatrixMarket matrix coordinate real symmetric\n% a note\n3 3 2\n2 1 1.5\n3 3 1\n",
    "g.gexf": """<gexf><graph><attributes class="node"><attribute id="0" title="n" type="long"><default>1</default></attribute></attributes>
        <nodes><node id="a" label="A"><attvalues><attvalue for="0" value="2"/></attvalues></node></nodes><edges><edge source="a" target="a" weight="2"/></edges></graph></gexf>""",
    "g.gxl": """<gxl><graph id="g"><node id="a"><attr name="n"><seq><int>1</int></seq></attr></node><edge from="a" to="a"><type href="#T"/></edge></graph></gxl>""",
    "apoc.json": """{"type": "node", "id": "0", "labels": ["A"], "properties": {"n": 1}}
        {"type": "relationship", "id": "0", "label": "T", "start": {"id": "0"}, "end": {"id": "1", "labels": ["B"]}}""",
    "flat.json": """[{"group": "nodes", "data": {"id": "a"}}, {"data": {"source": "a", "target": "a"}}]""",
    "g.txt": "t # 0\nv 0 A\nv 1 B\ne 0 1 x\nt 1 0\nv 0 C 0\n",
}
SPLICES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;|\"'\\[]{}<>&#:/-.%0\x00\xff"),
    *(
        word.encode()
        for word in [
            "null",
            "true",
            "[]",
            "{}",
            '""',
            "1",
            "NaN",
            "1e999",
            "9" * 30,
            "9" * 5000,
            "é",
            '"\\ud800"',
        ]
    ),
]
OPTIONS = [
    *[{}] * 8,
    *({"label_property": "label"}, {"type_property": "n"}, {"id_property": "id"}, {"id_property": "label"}),
    *(
        {"group_by": "graph"},
        {"group_by": "at.x"},
        {"group_by": nm.ByComponent()},
        {"header_line": 0},
        {"header_line": 2},
    ),
    *({"column_types": {"n": "float"}}, {"decimal": ","}, {"date_format": "%Y-%m-%d"}, {"strip_salts": True}),
]


def damaged(data, chance):
    parts = re.findall(rb'"[^"]*"|\w+|.' if chance.random() < 0.7 else rb".", data, re.DOTALL)
    for _ in range(chance.choice([1, 1, 2, 4])):
        at, other = chance.randrange(len(parts) + 1), chance.randrange(len(parts) + 1)
        new = chance.choice(
            [[], [chance.choice(SPLICES)], parts[other : other + 1], parts[other : other + 12]]
        )
        parts[at : at + chance.choice([0, 1, 1, 1, 5])] = new
    return b"".join(parts[: chance.randrange(len(parts) + 1)] if chance.random() < 0.05 else parts)


def check(graphs):
    assert len(set(graphs)) == len(graphs)
    for graph in graphs.values():
        assert len(set(graph.nodes.ids)) == graph.node_count
        assert graph.to_networkx().number_of_edges() == graph.relationship_count
        assert all(
            isinstance(label, str) and label for labels in graph.nodes.labels.values for label in labels
        )
    assert all(row.line >= 1 for row in nm.read_report(graphs).rejected)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file(name, save):
    sample = SAMPLES[name] if isinstance(SAMPLES[name], bytes) else SAMPLES[name].encode()
    read = 0
    for seed in range(ROUNDS):
        chance = random.Random(f"{name}{seed}")
        data, options = damaged(sample, chance), chance.choice(OPTIONS)
        try:
            with warnings.catch_warnings(action="ignore", category=nm.ReadWarning):
                check(nm.read_collection(save(name, data), **options))
                read += 1
                if name == "drawn.json":
                    nm.read_pattern(name)
        except nm.NearMatchError:
            continue
        except Exception as error:
            error.add_note(f"seed {seed}, {options}: {data[:2000]!r}")
            raise
    assert read, "the damage must leave some files readable"
