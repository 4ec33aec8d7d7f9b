"""Putting the requests of one check to a candidate."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.candidates.local import Candidate, Replies
from vfosa_gate.cases.problems import Case
from vfosa_gate.results import Fault


@dataclass(frozen=True)
class Runs:
    """The replies to one case."""

    case: Case
    requests: list[dict[str, Any]]
    traces: Array
    calls: list[Any]


@dataclass
class Answers:
    runs: list[Runs] = field(default_factory=list)
    skip: Fault | None = None
    """It ended a case early. The other cases are still asked, so that a skip cannot hide a wrong answer."""


def ask_all(candidate: Candidate, cases: list[tuple[Case, list[dict[str, Any]]]]) -> Answers:
    """Raises every `Fault` but a skip."""
    answers = Answers()
    for case, requests in cases:
        found = []
        try:
            for request in requests:
                found.append(candidate.ask(request))
        except Fault as fault:
            if fault.status != "skipped":
                raise
            answers.skip = fault
        if found:
            answers.runs.append(
                Runs(case, requests[: len(found)], np.array([a.x for a in found]), [a.calls for a in found])
            )
    return answers


def shortened(candidate: Candidate, request: dict[str, Any], k: int, received: list[float]) -> dict[str, Any]:
    """The request cut off at its first wrong row, if the candidate then still gives that row."""
    steps = max(1, k + ("points" in request))
    short = request | ({"points": request["points"][:steps]} if "points" in request else {"steps": steps})
    if "estimator" not in request:
        short, k = request | {"points": request["points"][k : k + 1]}, 0
    else:
        short["estimator"] = {
            key: value[:steps] if isinstance(value, list) else value for key, value in request["estimator"].items()
        }
    try:
        return (
            short
            if isinstance(candidate, Replies) or np.array_equal(candidate.ask(short).x[k], received, equal_nan=True)
            else request
        )
    except Fault:
        return request
