"""The verdict on one check: first the arithmetic of every step, then the draws."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.cases.problems import Case
from vfosa_gate.cases.registry import FALSE_ALARM, TRIALS, Trial
from vfosa_gate.judging.diagnosis import explain
from vfosa_gate.judging.randomness import anomaly
from vfosa_gate.judging.readings import readings
from vfosa_gate.judging.replay import DOUBLE, SINGLE, Replay, replay
from vfosa_gate.results import Verdict

TOLERANCES = {"double": DOUBLE, "single": SINGLE}
_LEVEL = FALSE_ALARM / sum(len(trial.recipes) for trial in TRIALS)
_FIRST_STEPS, _ROUND_OFF = 3, 2e-14
"""Far below the double tolerance, which a float32 constant can meet by luck while the steps are short."""
_ENOUGH_FOLLOWED = 0.75
_AS_PRINTED = "this is SAGA as printed: the table is refreshed with the batch that the estimate then uses"


@dataclass(frozen=True)
class Judge:
    precision: str
    allow_as_printed: bool
    worth_explaining: Callable[[Trial], bool]

    def verdict(self, trial: Trial, runs: list[tuple[Case, list[str], Array]]) -> Verdict:
        """``runs`` holds, for each case, the ids of its requests and the iterates in their replies."""
        found = []
        for case, ids, traces in runs:
            for precision in self._precisions(case, traces):
                replayed = _best_replay(case, traces, TOLERANCES[precision])
                if replayed.mismatch is None:
                    break
            if replayed.mismatch is not None:
                return self._wrong_iterate(trial, replayed, ids, traces, TOLERANCES[precision])
            # If the candidate skipped some runs, it may have chosen them by their draws.
            if len(traces) == len(case.seeds) and (fault := self._wrong_draws(replayed, traces)) is not None:
                return Verdict(trial.id, "wrong", fault[1], {"request": ids[0], "mistake": fault[0]})
            found.append((replayed, precision))

        followed, asked = sum(r.followed for r, _ in found), sum(len(ids) * case.steps for case, ids, _ in runs)
        if followed < _ENOUGH_FOLLOWED * asked:
            return Verdict(
                trial.id, "inconclusive", f"Draws tied so often that only {followed} of {asked} steps were followed."
            )
        details: dict[str, Any] = {
            "steps": followed,
            "precision": "single" if any(precision == "single" for _, precision in found) else "double",
            "deviation": max(replayed.deviation for replayed, _ in found),
        }
        share = f"{followed:,}" if followed == asked else f"{followed:,} of {asked:,}"
        bits = {"double": "float64", "single": "float32"}[details["precision"]]
        message = f"{share} steps agree to {details['precision']} precision ({bits})"
        if len(runs[0][0].account.forms) > 1:
            details["form"] = found[0][0].reading.form
            message += f", in SAGA's {details['form']} form"
        return Verdict(trial.id, "passed", message + ".", details)

    def _precisions(self, case: Case, traces: Array) -> tuple[str, ...]:
        """Code whose first steps are right to float64 round-off is held to that, so a small late error shows."""
        if self.precision != "auto":
            return (self.precision,)
        first = _best_replay(case, traces[:, : 1 + _FIRST_STEPS], _ROUND_OFF)
        return ("double",) if first.mismatch is None else ("double", "single")

    def _wrong_iterate(
        self, trial: Trial, replayed: Replay, ids: list[str], traces: Array, tolerance: float
    ) -> Verdict:
        mismatch = replayed.mismatch
        assert mismatch is not None
        k, received = mismatch.k, traces[mismatch.run, mismatch.k]
        mistake = explain(replayed, traces, tolerance) if self.worth_explaining(trial) else None
        nearest = "" if k < 2 or not replayed.reading.case.account.draws else " from the nearest legal draw"
        message = f"x[{k}] is wrong in {ids[mismatch.run]}: "
        message += f"expected {_vector(mismatch.expected)}{nearest}, received {_vector(received)}."
        if not np.isfinite(received).all():
            mistake = "the reply holds NaN or infinity"
        if mistake is not None:
            message += f" Cause: {mistake}."
        elif mismatch.deviation <= SINGLE:
            message += " An error this small is allowed if the precision is set to single."
        details = {
            "request": ids[mismatch.run],
            "k": k,
            "expected": mismatch.expected.tolist(),
            "received": received.tolist(),
        }
        return Verdict(trial.id, "wrong", message, details | {"mistake": mistake})

    def _wrong_draws(self, replayed: Replay, traces: Array) -> tuple[str, str] | None:
        """A short name for the fault, and the message."""
        if replayed.reading.form == "as-printed" and not self.allow_as_printed:
            return (
                _AS_PRINTED,
                f"Cause: {_AS_PRINTED}. That estimate is biased, so it passes only if saga-as-printed is allowed.",
            )
        seeds = replayed.reading.case.seeds
        if len(set(seeds)) < len(seeds):
            if any(
                not (possible[0] & possible[-1]).any()
                for _, possible in replayed.steps
                if possible[[0, -1]].any(axis=1).all()
            ):
                return (
                    "the seed is ignored",
                    "The seed is ignored: the same request with the same seed gives other draws.",
                )
            if (traces == traces[0]).all():
                return (
                    "the draws are fixed",
                    "The seed is ignored, or nothing is random: three seeds give the same iterates.",
                )
        elif (found := anomaly(replayed, _LEVEL)) is not None:
            return found.kind, f"Each step is legal, but {found.kind}: {found.detail}."
        return None


def _best_replay(case: Case, traces: Array, tolerance: float) -> Replay:
    """The first form that explains all runs, or else the simplest of those that get furthest."""
    failures = []
    for reading in readings(case):
        replayed = replay(reading, traces, tolerance)
        if replayed.mismatch is None:
            return replayed
        failures.append(replayed)
    return max(failures, key=lambda failure: len(failure.steps))


def _vector(x: Array) -> str:
    return "[" + ", ".join(f"{value:.11g}" for value in x) + "]"
