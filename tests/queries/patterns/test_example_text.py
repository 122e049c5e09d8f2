import random

import pytest

import nearmatch as nm
from support.match_oracle import random_case


@pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")
def test_the_text_finds_what_the_example_does():
    for seed in range(25):
        graph = random_case(seed).graph
        start = random.Random(seed).choice(list(graph))
        nodes = list(dict.fromkeys([start, *graph[start]]))[:3]
        options = {"properties": "weight"} if any(it for *_, it in graph.edges(data="weight")) else {}
        options["parallel"] = bool(seed % 2)
        text = nm.example_text(graph, nodes, **options)
        wanted = nm.count(graph, nm.Pattern.from_example(graph, nodes, **options), 1)
        assert nm.count(graph, text, 1) == wanted != [0, 0], text
