"""`check_vr`: does an estimator have the constants that it states?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vfosa import Problem
from vfosa.estimators import Estimator
from vfosa.instances import Instance
from vfosa.support.arrays import Array
from vfosa.support.progress import long_call
from vfosa.support.validation import in_range, whole
from vfosa_theory.empirical.vr.examination import LONGEST_REPLAY, Examination, examinations, guarded
from vfosa_theory.empirical.vr.sampling import TOLERANCE, sampled
from vfosa_theory.empirical.vr.search import SCALES, State
from vfosa_theory.empirical.vr.states import Sides, first, score
from vfosa_theory.results import Check, Status, verdict, worst

_FINALISTS = 8
"""The most states on one operator that are tested by sampling."""


@dataclass(frozen=True)
class _Finding:
    status: Status
    state: State
    about: str
    doubt: str = ""


def check_vr(
    estimator: Estimator,
    problem: Problem | Instance | None = None,
    *,
    x0: Any = None,
    seed: int = 0,
    level: float = 1e-4,
    steps: int | None = None,
) -> Check:
    """Test both inequalities of Definition 4, given the past, at the worst states that a search can find.

    Args:
        estimator: The object whose κ_k, Θ_k, σ_k and Δ_k are on trial.
        problem: Whose F it runs on. By default, small sums whose components differ, are alike, or are nonlinear.
        x0: Where the histories start; ones by default.
        seed: Of the search.
        level: The chance that sampling refutes true constants. Enumeration never does.
        steps: Try every k up to this and no other. By default, the first 200 or more, and late ones up to 10⁹.

    Returns:
        A `Check`. Its ``figures`` hold the largest ratios, the steps covered and, for a failure, the ``witness``.

    Examples:
        >>> from vfosa.estimators import SARAH
        >>> check_vr(SARAH(batch=2, prob=0.3)).status
        'passed'
    """
    seed, level = whole("seed", seed, 0), float(in_range("level", level, 0, 1))
    last = None if steps is None else whole("steps", steps, 1, LONGEST_REPLAY)
    planned = examinations(estimator, problem, x0, seed, last)
    done: list[Examination] = []
    found: list[_Finding] = []
    with long_call() as (show, caught):
        for examination in planned:
            show(len(done) / len(planned), examination.about)
            done.append(examination)
            found += guarded(examination, lambda each: list(_findings(each, seed, level / len(planned))))
            if found[-1].status == "failed":
                break
    if caught:
        message = f"It was interrupted. {len(found):,} states had been judged, and the rest were not tried."
        return Check(f"vr.{planned[0].subject.name}", "inconclusive", "none", message)
    return _summary(done, found)


def _findings(examination: Examination, seed: int, level: float) -> Iterator[_Finding]:
    """They end with the first refutation."""
    subject, rng = examination.subject, np.random.default_rng(seed)

    def second(sides: Sides) -> tuple[Array, Array]:
        kappa, Theta = (subject.constant(name, sides.k) if sides.k else 1 for name in ("kappa", "Theta"))
        return sides.net(sides.Delta), (1 - kappa) * sides.before + Theta * sides.change + sides.noise

    def judged(state: State) -> _Finding:
        state = examination.enumerated(state)
        status, doubt = verdict(state.score > 1, True), ""
        if not state.exact:
            found = sampled(subject, state, rng, level / (2 * _FINALISTS), examination.explorer.rows)
            state = replace(state, sides=found.sides, score=float(score(state.objective, found.sides)[0]))
            status, doubt = found.status, found.doubt
        if status == "failed" and state.jumped:
            status, doubt = "inconclusive", "it fails from a state that was jumped to, too late to confirm by a run"
        if status != "passed":
            examination.recheck(state)
        return _Finding(status, state, examination.about, doubt)

    screened, hasty = [], 0
    for state in examination.states([first, second] if subject.own_Delta else [second], rng):
        glaring = not state.exact and state.score > 2 and hasty < _FINALISTS
        if not (state.exact or glaring):
            screened.append(state)
            continue
        hasty += glaring
        yield (finding := judged(state))
        if finding.status == "failed":
            return
    for state in examination.finalists(screened, _FINALISTS):
        yield (finding := judged(state))
        if finding.status == "failed":
            return


def _summary(done: list[Examination], found: list[_Finding]) -> Check:
    status, name = worst(finding.status for finding in found), done[0].subject.name
    with np.errstate(all="ignore"):
        firsts = [float(score(first, finding.state.sides)[0]) for finding in found]
    seconds = [finding.state.score for finding in found if finding.state.objective is not first]
    sides = [finding.state.sides for finding in found]
    bias = max(
        (float(s.bias[0] / s.error[0]) for s in sides if 1e6 * s.dust[0] ** 2 < s.error[0] < np.inf), default=0.0
    )
    states = sum(examination.explorer.count for examination in done)
    figures: dict[str, Any] = {"first_ratio": max(firsts), "second_ratio": max(seconds, default=0.0), "bias": bias}
    figures |= {"states": states, "every_k_up_to": done[0].walked, "later_k": done[0].late}
    exact = all(finding.state.exact for finding in found)
    covered = (
        f"Its mean squared error reaches {figures['first_ratio']:.3g} of its EΔ_k, "
        f"and that {figures['second_ratio']:.3g} of what Definition 4 allows, "
        + f"(sampled, so up to {1 + TOLERANCE:g} counts as met), "
        * (not exact)
        + f"over {states:,} states with steps of length 1e{SCALES[0]} to 1e{SCALES[1]} on: "
        f"{'; '.join(examination.coverage() for examination in done)}."
    )
    message = f"{name} has the VR property with its stated κ, Θ and σ wherever it was tried. {covered}"
    if status != "passed":
        finding = next(finding for finding in found if finding.status == status)
        state, k = finding.state, finding.state.sides.k
        which = "first" if state.objective is first else "second"
        figures["witness"] = {"k": k, "inequality": which, "iterates": state.iterates.tolist(), "ratio": state.score}
        message = (
            f"It could not be decided whether {name} has its stated constants: at k = {k:,}, {finding.doubt}. {covered}"
        )
        if status == "failed":
            exact = state.exact
            message = (
                f"{name} does not meet Definition 4 with its stated constants. "
                f"The {which} inequality fails at k = {k:,}, on {finding.about}: {_breach(state)}"
            )
    evidence = "exact on these states" if exact else f"statistical, to within {TOLERANCE:.0%}"
    return Check(f"vr.{name}", status, evidence, message, figures)


def _breach(state: State) -> str:
    sides, step = state.sides, np.linalg.norm(np.diff(state.iterates[-2:], axis=0))
    if not np.isfinite([sides.error, sides.Delta]).all():
        return "the estimate or Δ_k is NaN, infinite or negative. Look for a division by zero."
    left, right = (float(side[0]) for side in state.objective(sides))
    if state.objective is first:
        return f"E‖error‖² = {left:.4g} exceeds EΔ_k = {right:.4g}. Δ_k must bound the squared error."
    advice = (
        "State a larger Θ_k or a smaller κ_k; fit_vr finds Θ."
        if step
        else "With x at rest only κ_k or σ_k can be at fault."
    )
    return f"after a step of length {step:.3g}, EΔ_k = {left:.4g} where {right:.4g} is allowed. {advice}"
