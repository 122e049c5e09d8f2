"""The findings of each kind of result."""

from __future__ import annotations

from collections.abc import Sequence

from nearmatch.model.errors import InputError
from nearmatch.model.messages import option
from nearmatch.model.results.cases import Cases
from nearmatch.model.results.hits import Hits
from nearmatch.model.results.links import MissingLinks
from nearmatch.model.results.matches import Matches
from nearmatch.writers.tags.case_findings import CaseFindings
from nearmatch.writers.tags.findings import Findings, HitFindings, LinkFindings, PairFindings, Result
from nearmatch.writers.tags.match_findings import MatchFindings


def findings_of(result: Result, properties: Sequence[str]) -> Findings:
    if isinstance(result, Matches):
        return MatchFindings(result, properties)
    if isinstance(result, Cases):
        return CaseFindings(result, properties)
    if properties:
        raise InputError(option("tag_properties") + " is for matches and cases only. Leave it out.")
    if isinstance(result, MissingLinks):
        return LinkFindings(result)
    return HitFindings(result) if isinstance(result, Hits) else PairFindings(result)
