import random
import re
from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import pytest

import nearmatch as nm
from support.graphs import KINDS, random_graph


def parts(svg, kind):
    """Each box, line or label, as its state, its texts and whether it is dashed."""
    found = []
    for group in ElementTree.fromstring(svg).findall("{*}g"):
        its_kind, state = group.get("class").split()
        if its_kind == kind:
            texts = [text.text or "" for text in group.findall("{*}text")]
            found.append((state, texts, any("stroke-dasharray" in child.attrib for child in group)))
    return found


def test_what_is_missing_is_dashed_and_says_why(trips):
    pictures = {match.nodes["c"]: match._repr_svg_() for match in trips}
    assert [dashed for *_, dashed in parts(pictures[2], "line")] == [False] * 3
    assert parts(pictures[3], "line") == [("kept", [], False), ("kept", [], False), ("absent", [], True)]
    assert parts(pictures[3], "label")[2][1] == ["back:SAILS", "absent"]
    assert parts(pictures[4], "line")[1] == ("predicate", [], True)
    assert parts(pictures[4], "label")[1][1] == ["hop:SAILS", "fails: miles = 650"]


def test_captions_and_saving(trips, tmp_path):
    assert [texts for _, texts, _ in parts(trips[0].draw().svg, "box")][:2] == [
        ["Home", "a:Port"],
        ["=1+1", "b:Port"],
    ]
    picture = trips[0].draw(caption="berths")
    assert [texts[0] for _, texts, _ in parts(picture.svg, "box")] == [
        "12",
        "3",
        "2",
    ]  # the last has only its id
    picture.save(tmp_path / "m.svg")
    assert (tmp_path / "m.svg").read_text("utf-8") == picture._repr_svg_()
    with pytest.raises(nm.InputError, match=r"\.svg"):
        picture.save(tmp_path / "m.png")
    with pytest.raises(nm.InputError, match="Did you mean 'name'"):
        trips[0].draw(caption="nam")


def test_text_stays_text():
    names = ['<b>&"x', "\x00\x1b\udc80\uffff"]
    graph = nx.Graph([(*names, {"label": "</text>", "<i>": "]]>"})])
    svg = nm.match(graph, "(`<a>`)--(b)", anchors={"b": names[1]})[0].draw().svg
    assert [texts for _, texts, _ in parts(svg, "box")] == [[names[0], "<a>"], ["\ufffd" * 4, "b"]]
    assert parts(svg, "label")[0][1] == ["`</text>`"]


def test_a_part_of_a_query_draws_what_it_lacks():
    [hit] = nm.containing([nx.path_graph(2)], "(a)--(b)--(c)", 1)
    assert sorted(state for state, *_ in parts(hit.part._repr_svg_(), "box")) == ["absent", "kept", "kept"]
    assert list(hit.part.reasons.values()) == ["absent"]


@pytest.mark.parametrize("seed", range(12))
def test_each_edit_is_marked_once_and_no_node_hides_another(seed):
    rng = random.Random(seed)
    kind = rng.choice(KINDS)
    path = nm.edit_path(*(random_graph(rng, kind, rng.randint(0, 6), rng.randint(0, 7)) for _ in "ab"))
    svg = path._repr_svg_()
    for shape, element in (("box", "node"), ("line", "relationship")):
        assert all(dashed == (state != "kept") for state, _, dashed in parts(svg, shape))
        marked = [state for state, *_ in parts(svg, shape) if state != "kept"]
        assert sorted(marked) == sorted(edit.action for edit in path if edit.element == element)
    assert not re.search(r"\b(nan|inf)\b", svg)
    boxes = re.findall(
        r'data-box="\d+" transform="translate\((\S+),(\S+)\)">.*?width="(\S+)" height="(\S+)"', svg
    )
    assert len(boxes) == len(parts(svg, "box"))
    for (x, y, w, h), (x2, y2, w2, h2) in combinations([list(map(float, box)) for box in boxes], 2):
        assert abs(x - x2) > (w + w2) / 2 or abs(y - y2) > (h + h2) / 2


def test_a_hit_draws_its_edits_and_a_large_graph_is_refused():
    [hit] = nm.similar([nx.cycle_graph(3)], nx.path_graph(3), 1)
    assert [state for state, *_ in parts(hit.edits._repr_svg_(), "line")] == ["kept", "kept", "insert"]
    large = nm.edit_path(nx.path_graph(301), nx.path_graph(301))
    with pytest.raises(nm.LimitError, match="to_networkx"):
        large.draw()
    assert large._repr_svg_() is None  # a notebook then prints the list
