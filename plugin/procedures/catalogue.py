"""The procedures by name, and what they share for as long as the engine lives."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from nearmatch.jar.sources import build_version
from nearmatch.model.errors import NearMatchError
from nearmatch.procedures import cases, comparing, examples, matching, projecting, tags, tallies, writing
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.call_log import CallLog
from nearmatch.procedures.memory_budget import MemoryBudget
from nearmatch.procedures.projections import Projections
from nearmatch.procedures.relay import Batch, Batches, Channel, Kind
from nearmatch.procedures.settings import Settings
from nearmatch.procedures.watching import procedures as watching
from nearmatch.procedures.watching.definitions import Definitions
from nearmatch.procedures.watching.journal import Journals
from nearmatch.procedures.watching.standing import Watches
from nearmatch.queries.collections.containing import ContainingQuery
from nearmatch.queries.collections.similar import SimilarQuery

PROCEDURES: dict[str, Callable[..., Iterator[Batch]]] = {
    "match.stream": matching.stream,
    "match.count": matching.count,
    "match.estimate": matching.estimate,
    "match.explain": matching.explain,
    "match.write": matching.write,
    "cases.stream": cases.stream,
    "cases.write": cases.write,
    "nodeCounts.stream": tallies.stream_node_counts,
    "nodeCounts.byRole": tallies.stream_role_counts,
    "missingLinks.stream": tallies.stream_links,
    "missingLinks.write": tallies.write_links,
    "similar.stream": partial(comparing.stream_hits, SimilarQuery),
    "similar.write": partial(comparing.write_hits, SimilarQuery),
    "similarPairs.stream": comparing.stream_pairs,
    "similarPairs.write": comparing.write_pairs,
    "containing.stream": partial(comparing.stream_hits, ContainingQuery),
    "containing.write": partial(comparing.write_hits, ContainingQuery),
    "editDistance": comparing.edit_distance,
    "editBounds": comparing.edit_bounds,
    "commonSubgraph": comparing.common_subgraph,
    "distanceMatrix.stream": comparing.stream_matrix,
    "pattern.fromExample": examples.from_example,
    "graph.project": projecting.project,
    "graph.estimate": projecting.estimate,
    "graph.list": projecting.list_projections,
    "graph.drop": projecting.drop,
    "watch.start": watching.start,
    "watch.list": watching.list_watches,
    "watch.stop": watching.stop,
    "watch.poll": watching.poll,
    "watch.write": watching.write,
    "watch.commits": watching.commits,
    "tags.list": tags.list_tags,
    "tags.read": tags.read,
    "tags.changes": tags.changes,
    "tags.runs": tags.runs,
    "tags.drop": tags.drop,
    "setup": writing.setup,
    "calls": lambda call: in_batches(call.log.of(call.owner)),
}


class Service:
    def __init__(self, settings: Settings, jar_version: str) -> None:
        self.settings, self.budget, self.projections = settings, MemoryBudget(settings.memory), Projections()
        self.log, self.journals = CallLog(), Journals(settings.journal_size)
        self.watches = Watches(Definitions(settings.watches_folder), self.budget)
        self._jar, self._engine = jar_version, build_version()

    def answer(self, channel: Channel, procedure: str, arguments: list[Any]) -> Batches:
        if procedure == "version":
            agree = self._jar == self._engine
            yield from in_batches([{"jar": self._jar, "engine": self._engine, "agree": agree}])
        elif self._jar != self._engine:
            raise NearMatchError(
                f"The nearmatch jar is version {self._jar}, but its engine is {self._engine}. Run "
                "`nearmatch plugin install --neo4j-home DIR` on the server, and restart it."
            )
        elif procedure == "status":
            used = self.budget.used - channel.account.held
            row = {"pid": os.getpid(), "calls": len(channel.relay.channels) - 1}
            channel.send(Kind.LISTENING, None)
            row["listening"] = channel.receive()[1]
            yield from in_batches([row | {"usedBytes": used, "maxBytes": self.budget.cap}])
        else:
            with Call(channel, procedure, self) as call:
                yield from PROCEDURES[procedure](call, *arguments)
