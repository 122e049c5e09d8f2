"""What a report says of some matches: what they lack, their best missing links, and which of them to show."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from nearmatch.model.graph.arrays import ABSENT, I64
from nearmatch.model.progress import step
from nearmatch.model.results.links import MissingLinks
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.overview import Overview
from nearmatch.queries.matching.link_needs import LinkNeeds, count_missing
from nearmatch.queries.matching.missing_links import rank_links
from nearmatch.queries.matching.tallying import StoredMatches, in_batches


def overview(matches: Matches, most_matches: int, most_links: int) -> Overview:
    missing = (int(count_missing(batch).max()) for batch in in_batches(matches))
    links = rank_links(StoredMatches(matches), most_links, max(matches.max_missing, max(missing, default=0)))
    needs = LinkNeeds(matches.pattern, matches.graph.directed)
    lacking = np.zeros((len(matches.pattern.relationships), 2), dtype=np.int64)
    examples: list[list[int]] = [[] for _ in links]
    shares, start = _shares(links, most_matches), 0
    with step("Choosing matches to show", len(matches), "matches") as choosing:
        for batch in in_batches(matches):
            for _, part in batch.parts():
                served = part.served()
                failed = np.count_nonzero(part.failed(part.mappings, served), axis=0)
                absent = np.count_nonzero(served == ABSENT, axis=0) - failed
                lacking[matches.pattern.locate(part.pattern)[1]] += np.column_stack([absent, failed])
            for link, row in _helped(batch, links, needs) if len(matches) > most_matches else ():
                if len(examples[link]) < shares[link]:
                    examples[link].append(start + row)
            start += len(batch)
            choosing.advance(len(batch))

    rows = _sample(
        matches, np.array([row for some in examples for row in some], dtype=np.int64), most_matches
    )
    shown = matches.take(rows)
    helped: list[list[int]] = [[] for _ in links]
    for link, row in _helped(shown, links, needs):
        helped[link].append(row)
    return Overview(matches, lacking, links, shown, helped)


def _shares(links: MissingLinks, most: int) -> list[int]:
    """Give half of the room to the links: a quarter evenly, and a quarter to the best ones first."""
    wanted = np.minimum(links.counts.sum(axis=1), most // 40 + 1)
    shares: list[int] = np.where(
        wanted.cumsum() <= most // 4, wanted, most // 4 // max(len(links), 1)
    ).tolist()
    return shares


def _helped(batch: Matches, links: MissingLinks, needs: LinkNeeds) -> Iterator[tuple[int, int]]:
    """Yield the position of a link and of a match, wherever the one would bring the other nearer."""
    rows = np.flatnonzero(
        np.isin(batch.mappings, links.sources).any(axis=1)
        & np.isin(batch.mappings, links.targets).any(axis=1)
    )
    near = batch.take(rows)
    for slot, sources, targets, helped, _ in needs.links(near, count_missing(near)):
        alike = np.flatnonzero(links.kind_codes == slot.kind)
        wanted = links.sources[alike].astype(np.uint64) << 32 | links.targets[alike]
        keys, by_key = (
            sources.astype(np.uint64) << 32 | targets,
            dict(zip(wanted.tolist(), alike.tolist(), strict=True)),
        )
        found = np.isin(keys, wanted)
        yield from zip(
            map(by_key.__getitem__, keys[found].tolist()), rows[helped][found].tolist(), strict=True
        )


def _sample(matches: Matches, wanted: I64, most: int) -> I64:
    """Add evenly spaced rows to those wanted. Each distance gets an equal share, or all it has."""
    if (matches.distances[1:] < matches.distances[:-1]).any():  # they have an order of their own
        first = np.arange(min(most, len(matches)))
        return np.sort(
            np.concatenate([wanted := np.unique(wanted)[:most], np.setdiff1d(first, wanted)])[:most]
        )
    wanted = np.unique(wanted)[:most]
    taken = np.bincount(matches.distances[wanted], minlength=matches.max_missing + 1)
    counts, room, parts = matches.counts() - taken, most - len(wanted), [wanted]
    for done, distance in enumerate(np.argsort(counts).tolist()):
        share = min(int(counts[distance]), room // (len(counts) - done))
        ranks = counts[:distance].sum() + np.arange(share) * counts[distance] // max(share, 1)
        # The ranks are among the rows that are not wanted already.
        parts.append(ranks + np.searchsorted(wanted - np.arange(len(wanted)), ranks, side="right"))
        room -= share
    return np.sort(np.concatenate(parts))
