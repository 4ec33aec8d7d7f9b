"""Putting the requests of one check to a candidate."""

from dataclasses import dataclass, field

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.candidates.local import Candidate
from vfosa_gate.cases.problems import Case
from vfosa_gate.cases.registry import Trial
from vfosa_gate.results import Fault


@dataclass
class Answers:
    runs: list[tuple[Case, list[str], Array]] = field(default_factory=list)
    """For each case that was answered, the ids of its requests and the iterates in their replies."""
    skip: Fault | None = None
    """It ended a case early. The other cases are still asked, so that a skip cannot hide a wrong answer."""


def ask_all(candidate: Candidate, trial: Trial, seed: int) -> Answers:
    """Raises every `Fault` but a skip."""
    answers = Answers()
    for case, requests in trial.requests(seed):
        traces = []
        try:
            for request in requests:
                traces.append(candidate.ask(request))
        except Fault as fault:
            if fault.status != "skipped":
                raise
            answers.skip = fault
        if traces:
            answers.runs.append((case, [request["id"] for request in requests[: len(traces)]], np.array(traces)))
    return answers
