"""Grouping matches straight from the definition. Shares no code with the product."""

import networkx as nx


def group(matches, by, at_least=None):
    """A match is (nodes, relationships, distance), the first two as lists of (variable, id).

    Return each case as (nodes, relationships, matches, distance), with sets of such pairs.
    """
    joined = nx.Graph()
    for number, (nodes, _, _) in enumerate(matches):
        images = dict(nodes)
        shared = [id_ for _, id_ in nodes] if by == "overlap" else [tuple(images.get(name) for name in by)]
        joined.add_edges_from((("match", number), ("shared", each)) for each in shared)
    cases = []
    for component in nx.connected_components(joined):
        own = [matches[number] for kind, number in component if kind == "match"]
        nodes, relationships = (frozenset(pair for it in own for pair in it[side]) for side in (0, 1))
        if all(sum(name == role for name, _ in nodes) >= least for role, least in (at_least or {}).items()):
            cases.append((nodes, relationships, len(own), min(distance for *_, distance in own)))
    return cases


def listed(matches):
    """Put the product's matches in the form that `group` takes."""
    return [
        (
            [*it.nodes.items(), *((name, id_) for name, ids in it.paths.items() for id_ in ids[1:-1])],
            [
                (name, id_)
                for name, ids in it.relationships.items()
                for id_ in (ids if name in it.paths else [ids])
                if id_ is not None
            ],
            it.distance,
        )
        for it in matches
    ]


def assert_same(found, wanted):
    def plain(nodes, relationships, *numbers):
        return sorted(map(repr, nodes)), sorted(map(repr, relationships)), numbers

    assert sorted(
        plain(
            [(k, id_) for k, ids in it.nodes.items() for id_ in ids],
            it.relationships,
            it.matches,
            it.distance,
        )
        for it in found
    ) == sorted(plain(nodes, {id_ for _, id_ in served}, *numbers) for nodes, served, *numbers in wanted)
