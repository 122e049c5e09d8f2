"""Questions about one account, on a database with no projection, beside the same in plain Cypher."""

import statistics
import time
from itertools import combinations, pairwise

import numpy as np

from benchmarks.database import transfers
from benchmarks.database.timing import table

QUIET = 200
"""A quiet account has at most so many walks of two transfers that start or end at it."""
WARM_UP = 600


def chain(names):
    """Return the transfers along some accounts, each with its number and its ends."""
    return list(enumerate(pairwise(names)))


def in_order(kept):
    pairs = combinations([number for number, _ in kept], 2)
    return [f"t{i}.at < t{j}.at AND t{j}.at <= t{i}.at + duration('P3D')" for i, j in pairs]


def written(kept):
    return ", ".join(f"({u}:Account)-[t{number}:TRANSFER]->({v}:Account)" for number, (u, v) in kept)


def question(names, max_missing):
    """Return a pattern, and Cypher that counts its matches at all distances together."""
    whole, nodes = chain(names), sorted(set(names))
    apart = [f"{u} <> {v}" for u, v in combinations(nodes, 2)]
    ways = [[it for it in whole if it is not gone] for gone in whole] if max_missing else [whole]
    matches = " UNION ".join(
        f"MATCH {written(kept)} WHERE {' AND '.join(['a.id = $id', *apart, *in_order(kept)])} "
        f"RETURN DISTINCT {', '.join(nodes)}"
        for kept in ways
    )
    return (
        f"{written(whole)} WHERE {' AND '.join(in_order(whole))}",
        f"CALL () {{ {matches} }} RETURN count(*)",
    )


QUESTIONS = {
    "Path of two": ("abc", 0),
    "Ring of three": ("abca", 0),
    "Ring of four": ("abcda", 0),
    "Ring of three, one missing": ("abca", 1),
}


def choose_accounts(drawn):
    """Return the accounts to time, by group, and other quiet ones to warm the server up with."""
    accounts, sources, targets, _, starts = drawn
    out, into = (np.bincount(ends, minlength=accounts) for ends in (sources, targets))
    walks = np.bincount(sources, out[targets], accounts) + np.bincount(targets, into[sources], accounts)
    quiet = (out > 0) & (into > 0) & (walks <= QUIET)
    others = np.setdiff1d(np.flatnonzero(quiet), starts)[:WARM_UP].tolist()
    return {"quiet": [account for account in starts if quiet[account]], "any": starts}, others


def compare(contenders, accounts):
    """Return each contender's median seconds. They take turns, and must agree on every account."""
    times = [[] for _ in contenders]
    for account in accounts:
        answers = set()
        for contender, taken in zip(contenders, times, strict=True):
            start = time.perf_counter()
            answers.add(contender(account))
            taken.append(time.perf_counter() - start)
        if len(answers) > 1:
            raise SystemExit(f"The answers for the account {account} differ: {answers}")
    return [statistics.median(taken) for taken in times]


def contenders_for(driver, db, names, max_missing):
    pattern, cypher = question(names, max_missing)
    call = (
        "CALL nearmatch.match.count($pattern, {anchors: {a: $id}, idProperty: 'id', maxMissing: $most}) "
        "YIELD matches RETURN sum(matches)"
    )

    def ask(query, **parameters):
        return driver.execute_query(query, parameters, routing_="r").records[0][0]

    return [
        lambda account: ask(cypher, id=account),
        lambda account: sum(db.count(pattern, max_missing, anchors={"a": account}, id_property="id")),
        lambda account: ask(call, pattern=pattern, id=account, most=max_missing),
    ]


def measure(driver, db, drawn):
    rows, (groups, others) = [], choose_accounts(drawn)
    for title, (names, max_missing) in QUESTIONS.items():
        contenders = contenders_for(driver, db, names, max_missing)
        first = compare(contenders[:2], others[:1])
        compare(contenders, others)
        for group, accounts in groups.items():
            plain, *ours = compare(contenders, accounts)
            cells = [cell for taken in ours for cell in (f"{1000 * taken:.3g}", f"{taken / plain:.2g}")]
            rows.append([title, group, f"{1000 * plain:.3g}", *cells])
        rows.append(
            [title, "first call", *(f"{1000 * it:.0f}" for it in first), f"{first[1] / first[0]:.2g}", "", ""]
        )
    return table(
        ["Question", "Accounts", "Cypher ms", "`db.count` ms", "Ratio", "Procedure ms", "Ratio"], rows
    )


def run(server, driver, db, options):
    drawn = transfers.draw(options.relationships, options.seed)
    transfers.create(driver, drawn)
    return measure(driver, db, drawn)
