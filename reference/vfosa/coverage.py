"""Which schedule a problem gets, and whether the theorem covers the result."""

import math
from dataclasses import replace
from typing import Any

from vfosa.estimators import Estimator
from vfosa.guarantee import decide
from vfosa.problems import Problem
from vfosa.schedules import Schedule, make_schedule
from vfosa.validation import InputError, show


def unmet_assumption(problem: Problem, schedule: Schedule, steps: int = 1) -> str | None:
    """Why Assumptions 1.1 and 1.2 are not established for this run, if they are not."""
    F, rho = problem.F, problem.T.rho
    if F.caveat is not None:
        return F.caveat
    if rho is None:
        return "T is not known to be co-hypomonotone"
    if F.L * rho >= 1:
        return f"Lρ = {show(F.L * rho)} is not below 1"
    if math.isinf(F.variance) and any(schedule.estimator.sigma2(k, F.n, 1) for k in range(steps + 1)):
        return "the estimator has σ_k > 0, and no bound σ on the variance of F is known"
    return None


def choose_schedule(
    problem: Problem,
    estimator: str | Estimator | None,
    schedule: str | Schedule | None,
    overrides: dict[str, Any],
    restart: bool = False,
) -> Schedule:
    """The schedule asked for. Where the assumptions are established, the default is `certified`, or with
    restarts, which give up the guarantee anyway, `fast`."""
    constants = problem.constants
    if isinstance(schedule, Schedule):
        if estimator is not None or any(value is not None for value in overrides.values()):
            raise InputError("a ready schedule fixes the estimator and all parameters, so none can be given with it")
        schedule.estimator.validate(constants.n)
        return schedule
    if estimator is None:
        estimator = "exact" if constants.n == 1 else "sarah"
    chosen = make_schedule(schedule or "certified", estimator, constants, overrides)
    unmet = unmet_assumption(problem, chosen)
    if schedule is None:
        if unmet is not None:
            chosen = make_schedule("paper", estimator, constants, overrides)
        elif restart:
            chosen, unmet = make_schedule("fast", estimator, constants, overrides), "no restarted run is guaranteed"
        note = f"The {chosen.name} schedule was chosen because {unmet or 'the assumptions are established'}."
        return replace(chosen, notes=(note, *chosen.notes))
    noisy_sum = unmet is not None and math.isinf(problem.F.variance) and constants.n is not None
    if noisy_sum and (schedule, estimator, overrides.get("batch_hat")) == ("certified", "hsgd", None):
        chosen = make_schedule(schedule, estimator, constants, {**overrides, "batch_hat": constants.n})
        return replace(chosen, notes=("No bound σ is known, so HSGD's second batch is the full sum.",))
    return chosen


def coverage(problem: Problem, schedule: Schedule, steps: int, theorem: int) -> tuple[bool, str]:
    """Whether the theorem covers ``steps`` steps, and the reason in words."""
    if (unmet := unmet_assumption(problem, schedule, steps)) is not None:
        return False, f"Theorem {theorem} does not apply: {unmet}."
    decision = decide(schedule, problem.constants, max(1, steps))
    if not decision.holds:
        open_points = [c for c in decision.conditions if c.holds is False] or [
            c for c in decision.conditions if c.holds is None
        ]
        listed = "; ".join(c.statement + (f" ({c.detail})" if c.detail else "") for c in open_points)
        return False, f"Theorem {theorem} does not apply. Not met: {listed}."
    scope = "for all k" if decision.horizon is None else f"for the {decision.horizon:,} steps taken"
    given = f"L = {show(problem.F.L)}, ρ = {show(problem.T.rho)}"
    if type(schedule.estimator).__module__.split(".")[0] != "vfosa":
        given += ", the VR constants that the estimator states"
    return True, f"Theorem {theorem} applies {scope}, given {given} and that a solution exists."
