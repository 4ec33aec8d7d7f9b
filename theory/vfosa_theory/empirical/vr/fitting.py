"""`fit_vr`: the Θ that a new estimator needs for a given κ."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vfosa import Problem
from vfosa.estimators import Estimator
from vfosa.estimators.sequences import SequenceLike, as_sequence, probability
from vfosa.instances import Instance
from vfosa.support.arrays import Array
from vfosa.support.progress import long_call
from vfosa.support.validation import in_range, whole
from vfosa_theory.empirical.vr.examination import LONGEST_REPLAY, Examination, examinations, guarded
from vfosa_theory.empirical.vr.sampling import sampled
from vfosa_theory.empirical.vr.search import State
from vfosa_theory.empirical.vr.states import Sides, first, score
from vfosa_theory.results import Check, Result, verdict

_FINALISTS = 8


@dataclass(frozen=True, repr=False)
class Fitted(Result):
    Theta: float
    """The least value that no state tried refutes, so a lower bound. It is infinite if no Θ will do."""
    state: dict[str, Any]
    """The worst state: its ``k`` and its last ``iterates``."""
    evidence: str
    message: str
    name: str
    complete: bool = True
    """False if it was interrupted."""

    @property
    def passed(self) -> bool:
        return self.complete and math.isfinite(self.Theta)

    @property
    def checks(self) -> list[Check]:
        figures = {"Theta": self.Theta, "witness": self.state}
        status = verdict(math.isinf(self.Theta), self.complete)
        return [Check(f"vr.{self.name}.fit", status, self.evidence, self.message, figures)]


def fit_vr(
    estimator: Estimator,
    problem: Problem | Instance | None = None,
    *,
    kappa: SequenceLike,
    x0: Any = None,
    seed: int = 0,
    level: float = 1e-4,
    steps: int = 40,
) -> Fitted:
    """Search for the state that needs the largest Θ in Definition 4. The estimator's own κ and Θ are not read.

    Args:
        estimator: Its `Delta` and `sigma2` are used as they stand.
        problem: As in `check_vr`.
        kappa: κ, as a number, a list or a function of k.
        x0: Where the histories start.
        seed: Of the search.
        level: The chance that a sampled Θ is not a lower bound.
        steps: Every k up to this is tried.

    Returns:
        ``Theta``, which a proof can only raise, and the worst ``state``. ``passed`` says whether it is finite.

    Examples:
        >>> from vfosa.estimators import SARAH
        >>> round(fit_vr(SARAH(batch=2, prob=0.3), kappa=0.3).Theta, 3)  # (1 − p)/b
        0.35
    """
    seed, level = whole("seed", seed, 0), float(in_range("level", level, 0, 1))
    kappas = as_sequence("kappa", kappa, probability)

    def needed(sides: Sides) -> tuple[Array, Array]:
        kept = (1 - float(kappas(sides.k))) * sides.before if sides.k else 0
        return sides.net(sides.Delta) - kept - sides.noise, sides.change

    def worst_state(examination: Examination) -> State:
        subject, rng = examination.subject, np.random.default_rng(seed)
        states = list(examination.states([first, needed] if subject.own_Delta else [needed], rng))
        found = [state for state in states if state.exact]
        # Sampling error alone makes a state at rest look infinitely bad, so the first steps are always tested.
        screened = [state for state in states if not state.exact]
        tested = [s for s in screened if s.paths and s.sides.k <= 1] + examination.finalists(screened, _FINALISTS // 2)
        for state in map(examination.enumerated, tested):
            if not state.exact:
                result = sampled(
                    subject,
                    state,
                    rng,
                    level / (3 * _FINALISTS * len(planned)),
                    examination.explorer.rows,
                    state.objective is first,
                )
                lower = score(needed, result.low)[0] if state.objective is needed else 2.0 * (result.status == "failed")
                state = replace(state, score=float(lower))
            found.append(state)
        found = [replace(s, score=math.inf if s.score > 1 else 0.0) if s.objective is first else s for s in found]
        examination.recheck(best := max(found, key=lambda state: state.score))
        return best

    planned = examinations(estimator, problem, x0, seed, whole("steps", steps, 1, LONGEST_REPLAY))
    pairs: list[tuple[State, Examination]] = []
    with long_call() as (show, caught):
        for each in planned:
            show(len(pairs) / len(planned), each.about)
            pairs.append((guarded(each, worst_state), each))
    if not pairs:
        return Fitted(
            0.0, {}, "none", "It was interrupted before any state was judged.", planned[0].subject.name, False
        )
    state, where = max(pairs, key=lambda pair: pair[0].score)
    name, k = where.subject.name, state.sides.k
    if state.objective is first and state.score:
        message = f"No Θ will do for {name}: its Δ_k does not bound the squared error at k = {k}, on {where.about}."
    elif math.isinf(state.score):
        message = (
            f"No Θ will do for {name}: at k = {k} it keeps too much error with x at rest. Try a smaller κ, or a σ_k."
        )
    else:
        message = (
            f"{name} needs Θ ≥ {state.score:.6g} at this κ. The worst state found is at k = {k}, on {where.about}."
        )
    evidence = "exact on these states" if state.exact else f"a lower confidence bound, level {level:.1g}"
    return Fitted(
        state.score,
        {"k": k, "iterates": state.iterates.tolist()},
        evidence,
        message + " It was interrupted." * len(caught),
        name,
        not caught,
    )
