"""The Python libraries, which match exactly. Each runs in a child process, which its CPU cap ends."""

from __future__ import annotations

import multiprocessing
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

from benchmarks.matching.results import Measurement, typical
from benchmarks.matching.suite import Query, read_plain

Plain = tuple[list[int], list[tuple[int, int]]]


def _igraph(graph: Plain, pattern: Plain) -> Callable[[], int]:
    import igraph

    large, small = (igraph.Graph(len(labels), edges) for labels, edges in (graph, pattern))
    return lambda: large.count_subisomorphisms_vf2(small, color1=graph[0], color2=pattern[0])


def _rustworkx(graph: Plain, pattern: Plain) -> Callable[[], int]:
    import rustworkx

    large, small = rustworkx.PyGraph(), rustworkx.PyGraph()
    for built, (labels, edges) in ((large, graph), (small, pattern)):
        built.add_nodes_from(labels)
        built.add_edges_from_no_data(edges)
    settings = {"node_matcher": int.__eq__, "subgraph": True, "induced": False, "id_order": False}
    return lambda: sum(1 for _ in rustworkx.vf2_mapping(large, small, **settings))


def _networkx(graph: Plain, pattern: Plain) -> Callable[[], int]:
    import networkx as nx

    large, small = nx.Graph(), nx.Graph()
    for built, (labels, edges) in ((large, graph), (small, pattern)):
        built.add_nodes_from((node, {"label": label}) for node, label in enumerate(labels))
        built.add_edges_from(edges)
    matcher = nx.isomorphism.GraphMatcher
    return lambda: sum(1 for _ in matcher(large, small, dict.__eq__).subgraph_monomorphisms_iter())


LIBRARIES = {"igraph": _igraph, "rustworkx": _rustworkx, "networkx": _networkx}


def count(library: str, query: Query, cap: float) -> list[Measurement]:
    context = multiprocessing.get_context("fork")
    answers, child_end = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(library, query, cap, child_end))
    child.start()
    child.join()
    if child.exitcode == -signal.SIGPROF:
        return [Measurement.of("libraries", library, query, 0, cap, solved=False)]
    if child.exitcode:
        raise RuntimeError(f"{library} ended with status {child.exitcode} on {query.name}.")
    seconds, found = answers.recv()
    return [Measurement.of("libraries", library, query, 0, seconds, counts=[found])]


def _run(library: str, query: Query, cap: float, answers: Connection) -> None:
    search, found = LIBRARIES[library](read_plain(query.graph_path), read_plain(query.path)), []

    def run() -> float:
        start = time.thread_time()  # a timer on the process makes its own clock coarse
        found.append(search())
        return time.thread_time() - start

    signal.setitimer(signal.ITIMER_PROF, cap)
    answers.send((typical(run), found[0]))
