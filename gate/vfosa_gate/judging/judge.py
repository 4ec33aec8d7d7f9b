"""The verdict on one check: first the arithmetic of every step, then the oracle calls and the draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.candidates.answers import Runs
from vfosa_gate.candidates.replies import quoted
from vfosa_gate.cases.accounts import CONVENTIONS, convention_of
from vfosa_gate.cases.problems import ESTIMATOR, RESOLVENT
from vfosa_gate.cases.registry import FALSE_ALARM, TRIALS, Trial
from vfosa_gate.judging.diagnosis import explain
from vfosa_gate.judging.frequencies import unusual_frequency
from vfosa_gate.judging.randomness import anomaly
from vfosa_gate.judging.readings import Reading
from vfosa_gate.judging.replay import DOUBLE, SINGLE, Mismatch, Replay, replay
from vfosa_gate.judging.resolvents import compare, explain_resolvent
from vfosa_gate.judging.singles import Followed, follow_singles
from vfosa_gate.results import Verdict

Found: TypeAlias = Replay | Followed
TOLERANCES = {"double": DOUBLE, "single": SINGLE}
LEVEL = FALSE_ALARM / sum(recipe.test != "arithmetic" for t in TRIALS if t.part != RESOLVENT for recipe in t.recipes)
_FIRST_STEPS, _ROUND_OFF = 3, 2e-14
"""Far below the double tolerance, which a float32 constant can meet by luck while the steps are short."""
_ENOUGH_FOLLOWED = 0.75
_AS_PRINTED = "this is SAGA as printed: the table is refreshed with the batch that the estimate then uses"


@dataclass(frozen=True)
class _Attempt:
    """All cases of a check under one form, up to the first that it does not explain."""

    form: str
    found: list[tuple[Runs, Found, str]]
    """Each with its precision."""

    @property
    def explains(self) -> bool:
        return self.found[-1][1].mismatch is None

    @property
    def reach(self) -> tuple[int, int]:
        mismatch = self.found[-1][1].mismatch
        return len(self.found), mismatch.k if mismatch else 0


@dataclass(frozen=True)
class Judge:
    precision: str
    allowed: tuple[str, ...]
    counts_calls: bool
    worth_explaining: Callable[[Trial], bool]

    def verdict(self, trial: Trial, answered: list[Runs]) -> Verdict:
        """One form must explain all cases. The first that explains their draws too decides."""
        if trial.part == RESOLVENT:
            return self._resolvent(trial, answered)
        if trial.part == ESTIMATOR:  # a row for the start lines the values up with a method's iterates
            answered = [replace(runs, traces=np.pad(runs.traces, ((0, 0), (1, 0), (0, 0)))) for runs in answered]
        account, attempts, refusal = answered[0].case.account, [], None
        extra = [
            form
            for name in self.allowed
            if CONVENTIONS[name].estimator == account.name
            for form in CONVENTIONS[name].forms
        ]
        for form in dict.fromkeys([*account.forms, *extra]):
            attempts.append(attempt := self._attempt(trial, answered, form))
            if attempt.explains:
                verdict = self._explained(trial, attempt)
                if not verdict.failed or form == "as-printed" or not extra:
                    return verdict
                refusal = refusal or verdict
        return refusal or self._wrong_iterate(trial, *max(attempts, key=lambda attempt: attempt.reach).found[-1])

    def _attempt(self, trial: Trial, answered: list[Runs], form: str) -> _Attempt:
        attempt, precisions = _Attempt(form, []), None
        for runs in answered:
            reading = Reading.of(runs.case, form)
            # At an edge single precision can be exact for a while, so there the first case, an ordinary one, tells.
            if precisions is None or trial.since == 1:
                precisions = self._precisions(reading, runs.traces)
            for precision in precisions:
                follow = follow_singles if runs.case.test == "frequencies" else replay
                if (found := follow(reading, runs.traces, TOLERANCES[precision])).mismatch is None:
                    break
            attempt.found.append((runs, found, precision))
            if found.mismatch is not None:
                break
        return attempt

    def _precisions(self, reading: Reading, traces: Array) -> tuple[str, ...]:
        """Code whose first steps are right to float64 round-off is held to that, so a small late error shows."""
        if self.precision != "auto":
            return (self.precision,)
        first = replay(reading, traces[:, : 1 + _FIRST_STEPS], _ROUND_OFF)
        return ("double",) if first.mismatch is None else ("double", "single")

    def _explained(self, trial: Trial, attempt: _Attempt) -> Verdict:
        for runs, found, _ in attempt.found:
            fault = self._wrong_calls(runs, found) if self.counts_calls else None
            # If the candidate skipped some runs, it may have chosen them by their draws.
            if fault is None and len(runs.traces) == len(runs.case.seeds):
                fault = self._wrong_draws(found, runs.traces)
            if fault is not None:
                return Verdict(trial.id, "wrong", fault[1], {"request": runs.requests[0]["id"], "mistake": fault[0]})
        single = any(precision == "single" for *_, precision in attempt.found)
        counts = [(found.followed, len(runs.traces) * runs.case.steps) for runs, found, _ in attempt.found]
        followed, asked = map(sum, zip(*counts, strict=True))
        # Single precision cannot tell all draws apart at an edge, so there only the ordinary case must be followed.
        needed = counts[0] if single and trial.since > 1 else (followed, asked)
        if needed[0] < _ENOUGH_FOLLOWED * needed[1]:
            return Verdict(
                trial.id, "inconclusive", f"Draws tied so often that only {followed} of {asked} steps were followed."
            )
        share = f"{followed:,}" if followed == asked else f"{followed:,} of {asked:,}"
        details: dict[str, Any] = {
            "steps": followed,
            "deviation": max(found.deviation for _, found, _ in attempt.found),
        }
        ending = ""
        if len(attempt.found[0][0].case.account.forms) > 1 or convention_of(attempt.form):
            details["form"], ending = attempt.form, f", in the {attempt.form} form"
        return _passed(trial, f"{share} steps", single, details, ending)

    def _resolvent(self, trial: Trial, answered: list[Runs]) -> Verdict:
        exact = self.precision == "double" or (self.precision == "auto" and compare(answered[0], _ROUND_OFF)[0] is None)
        tolerance, worst = DOUBLE if exact else SINGLE, 0.0
        for runs in answered:
            mismatch, error = compare(runs, tolerance)
            if mismatch is not None:
                mistake = explain_resolvent(runs, tolerance)
                place = int(np.nan_to_num(abs(runs.traces[0, mismatch.k] - mismatch.expected), nan=np.inf).argmax())
                point = _vector(runs.requests[0]["points"][mismatch.k], place)
                return _wrong(trial, runs, mismatch, mismatch.k, mistake, f" at the point {point}")
            worst = max(worst, error)
        count = sum(runs.traces.shape[1] for runs in answered)
        return _passed(trial, f"{count} points", worst > DOUBLE, {"steps": count, "deviation": worst})

    def _wrong_iterate(self, trial: Trial, runs: Runs, found: Found, precision: str) -> Verdict:
        assert found.mismatch is not None
        k = found.mismatch.k
        mistake = explain(found, runs.traces, TOLERANCES[precision]) if self.worth_explaining(trial) else None
        nearest = " from the nearest legal draw" if k > 1 and runs.case.account.draws else ""
        return _wrong(trial, runs, found.mismatch, k - (trial.part == ESTIMATOR), mistake, nearest)

    def _wrong_calls(self, runs: Runs, found: Found) -> tuple[str, str] | None:
        if all(calls is None for calls in runs.calls):
            return None
        most = np.broadcast_to(found.most_calls(), len(runs.calls))
        for request, calls, limit in zip(runs.requests, runs.calls, most, strict=True):
            if calls is not None and (type(calls) not in (int, float) or not calls >= 0):
                return (
                    "calls is no count",
                    f'"calls" in the reply to {request["id"]} must be one number, not {quoted(calls)}.',
                )
            if calls is not None and calls > limit:
                message = (
                    f"The iterates are right, but {request['id']} took {calls:,.0f} oracle calls, "
                    f"where its draws need at most {limit:,.0f}."
                )
                return "oracle calls are wasted", f"{message} Look for a full pass that is repeated, or is not needed."
        return None

    def _wrong_draws(self, found: Found, traces: Array) -> tuple[str, str] | None:
        """A short name for the fault, and the message."""
        case = found.reading.case
        if found.reading.form == "as-printed" and "saga-as-printed" not in self.allowed:
            return (
                _AS_PRINTED,
                f"Cause: {_AS_PRINTED}. That estimate is biased, so it passes only if saga-as-printed is allowed.",
            )
        if isinstance(found, Followed):
            odd = unusual_frequency(found, LEVEL)
        elif len(set(case.seeds)) < len(case.seeds):
            return _wrong_seeding(found, traces)
        else:
            odd = anomaly(found, LEVEL) if case.test == "law" else None
        return None if odd is None else (odd.kind, f"Each step is legal, but {odd.kind}: {odd.detail}.")


def _wrong_seeding(replayed: Replay, traces: Array) -> tuple[str, str] | None:
    both = (possible for _, possible in replayed.steps if possible[[0, -1]].any(axis=1).all())
    if any(not (possible[0] & possible[-1]).any() for possible in both):
        return "the seed is ignored", "The seed is ignored: the same request with the same seed gives other draws."
    if (traces == traces[0]).all():
        return "the draws are fixed", "The seed is ignored, or nothing is random: three seeds give the same iterates."
    return None


def _passed(trial: Trial, what: str, single: bool, details: dict[str, Any], ending: str = "") -> Verdict:
    precision, bits = ("single", "float32") if single else ("double", "float64")
    return Verdict(
        trial.id,
        "passed",
        f"{what} agree to {precision} precision ({bits}){ending}.",
        details | {"precision": precision},
    )


def _wrong(trial: Trial, runs: Runs, mismatch: Mismatch, row: int, mistake: str | None, how: str) -> Verdict:
    id, received = runs.requests[mismatch.run]["id"], runs.traces[mismatch.run, mismatch.k]
    place = int(np.nan_to_num(np.abs(received - mismatch.expected), nan=np.inf).argmax())
    message = (
        f"x[{row}]{f', the estimate at point {row},' * (trial.part == ESTIMATOR)} is wrong in {id}: "
        f"expected {_vector(mismatch.expected, place)}{how}, "
        f"received {_vector(received, place)}."
    )
    if not np.isfinite(received).all():
        mistake = "the reply holds NaN or infinity"
    if mistake is not None:
        message += f" Cause: {mistake}."
    elif mismatch.deviation <= SINGLE:
        message += " An error this small is allowed if the precision is set to single."
    details = {
        "request": id,
        "k": row,
        "expected": mismatch.expected.tolist(),
        "received": received.tolist(),
        "mistake": mistake,
    }
    return Verdict(trial.id, "wrong", message, details)


def _vector(x: Any, place: int = 0) -> str:
    """A long one is shown at one place."""
    if len(x) > 8:
        return f"[… entry {place} of {len(x)}: {x[place]:.11g} …]"
    return "[" + ", ".join(f"{value:.11g}" for value in x) + "]"
