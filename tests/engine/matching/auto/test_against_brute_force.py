"""`auto` against the definition, on small seeded cases of every kind."""

import random

import pytest

import nearmatch as nm
from support.counting import SET_FORMS, count_with
from support.graphs import KINDS
from support.match_oracle import as_oracle, random_case

OPTIONS = [
    {},
    {"unique": True},
    {"induced": True},
    {"induced": True, "unique": True},
    {"missing_nodes": True},
    {"missing_nodes": True, "unique": True},
]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "+".join(options) or "plain")
@pytest.mark.parametrize("kind", KINDS)
def test_matches_and_counts(kind, options):
    total = 0
    for seed in range(60):
        case, allowed = random_case(f"{seed}{kind}{options}", kind), seed % 5
        expected = case.matches(allowed, **options)
        found = nm.match(case.graph, case.text, allowed, **options)
        assert as_oracle(case, found) == expected, case
        assert found.complete
        assert found.distances.tolist() == sorted(found.distances.tolist())
        for sets in SET_FORMS:
            assert count_with(sets, case.graph, case.text, allowed, **options) == found.counts(), case
        total += len(expected)
    assert total > 20


@pytest.mark.parametrize("missing_nodes", [False, True])
def test_anchors(missing_nodes):
    for seed in range(150):
        case, rng = random_case(seed), random.Random(seed)
        nodes = rng.sample(list(case.graph), min(len(case.graph), rng.randint(1, 3)))
        anchors = dict.fromkeys(rng.choices(range(len(case.labels)), k=2), nodes)
        options = {"unique": seed % 2 == 0, "missing_nodes": missing_nodes}
        named = {f"n{u}": nodes if len(nodes) > 1 else nodes[0] for u in anchors}
        found = nm.match(case.graph, case.text, 2, anchors=named, **options)
        assert as_oracle(case, found) == case.matches(2, anchors=anchors, **options), case
        assert nm.count(case.graph, case.text, 2, anchors=named, **options) == found.counts()


@pytest.mark.parametrize("missing_nodes", [False, True])
def test_the_least_of_any_mapping_is_the_unique_one(missing_nodes):
    for seed in range(150):
        case = random_case(seed)
        every = nm.match(case.graph, case.text, 3, missing_nodes=missing_nodes)
        unique = nm.match(case.graph, case.text, 3, missing_nodes=missing_nodes, unique=True)
        assert unique.symmetry.order == len(case.symmetries({}))
        least = unique.symmetry.least(every.mappings)
        assert set(map(tuple, least.tolist())) == set(map(tuple, unique.mappings.tolist())), case
