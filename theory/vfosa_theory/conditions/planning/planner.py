"""`plan`: cheap parameters with which Theorem 12 guarantees E‖G_λx^K‖² ≤ ε²."""

import math
from dataclasses import dataclass, replace

from vfosa.estimators import Estimator
from vfosa.estimators.catalogue import FAMILIES, family_of
from vfosa.estimators.family import Family
from vfosa.problems import Constants
from vfosa.schedules import Schedule, make_schedule
from vfosa.schedules.plans import plan_text
from vfosa.support.reals import Given
from vfosa.support.validation import InputError, one_of
from vfosa_theory.conditions.costs import expected_calls, states_its_calls
from vfosa_theory.conditions.planning import shaped, stated
from vfosa_theory.conditions.planning.goal import Goal


@dataclass(frozen=True)
class Plan:
    goal: Goal
    schedule: Schedule
    """Ready for ``vfosa.solve(problem, schedule=plan.schedule)``."""
    iterations: int
    oracle_calls: int
    """In expectation, rounded up."""
    savings: dict[str, float]
    """How many times as many calls other guaranteed schedules need."""

    def text(self, toml: bool = False) -> str:
        """The plan file."""
        goal, constants = self.goal, self.goal.constants
        about = {
            "L": constants.L,
            "rho": constants.rho,
            "n": constants.n,
            "sigma": goal.sigma,
            "accuracy": goal.eps,
        }
        about |= {"distance": goal.distance, "residual": goal.residual}
        return plan_text(
            self.schedule, about | {"iterations": self.iterations, "oracle_calls": self.oracle_calls}, toml
        )


def plan(
    *,
    L: Given,
    eps: Given,
    distance: Given,
    rho: Given = 0,
    n: int | None = None,
    sigma: Given | None = None,
    residual: Given | None = None,
    estimator: str | Estimator | None = None,
) -> Plan:
    """The cheapest guaranteed schedule found for ``estimator``, or for any built-in one if it is None.

    ``distance`` bounds ‖x⁰ − x*‖, or ‖u⁰ − u*‖ for VFOSA−. ``residual`` bounds the first residual.
    """
    goal = Goal.read(Constants.read(L, rho, n, sigma), sigma, eps, distance, residual)
    deterministic = estimator is not None and family_of(estimator).deterministic
    if n is None and sigma is None and not deterministic:
        raise InputError("give n for a finite sum, or sigma for the expectation setting")
    if not isinstance(estimator, Estimator):
        found = {family: shaped.cheapest(family, goal) for family in _families(estimator, goal)}
        family = min(found, key=lambda family: _calls(found[family], goal))
        return _plan(goal, found[family], shaped.rivals(family, goal))
    return _plan(goal, stated.cheapest(estimator, goal), {})


def _families(name: str | None, goal: Goal) -> list[Family]:
    """The one that was named, or all that suit the setting."""
    offered = {name: family for name, family in FAMILIES.items() if family.planned}
    if name is None and goal.constants.n:
        return [family for family in offered.values() if not family.sum_noise]
    if name is None:
        return [family for family in offered.values() if family.noise_size]
    family = offered[one_of("estimator", name, offered)]
    if family.sum_noise and goal.sigma is None:
        raise InputError(f"{name} has σ_k > 0 even on a finite sum, so its plan needs sigma")
    make_schedule("paper", name, goal.constants, {})  # refuses a setting that it cannot run in
    return [family]


def _calls(schedule: Schedule, goal: Goal) -> float:
    return expected_calls(schedule.estimator, goal.constants.n, schedule.iterations or 0)


def _plan(goal: Goal, schedule: Schedule, rivals: dict[str, Schedule]) -> Plan:
    try:
        calls = _calls(schedule, goal)
    except Exception as error:  # it comes from a user's estimator, on an F that it was not written for
        raise InputError(
            f"give the estimator an expected_calls method: its calls could not be measured ({error})"
        ) from error
    known = states_its_calls(schedule.estimator, goal.constants.n)
    notes = () if known else ("The estimator states no expected_calls, so its calls were measured on a short run.",)
    savings = {name: _calls(rival, goal) / calls for name, rival in rivals.items() if calls}
    return Plan(
        goal, replace(schedule, name="plan", notes=notes), schedule.iterations or 0, math.ceil(round(calls, 6)), savings
    )
