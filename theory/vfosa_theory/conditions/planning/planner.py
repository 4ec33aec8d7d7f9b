"""`plan`: cheap parameters with which Theorem 12 guarantees E‖G_λx^K‖² ≤ ε²."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from vfosa import formulas
from vfosa.guarantee import decide
from vfosa.guarantee.gamma import LeastGamma
from vfosa.problems import Constants
from vfosa.schedules import Schedule, make_schedule
from vfosa.schedules.certified import SPEEDS, certified, shift_of
from vfosa.schedules.corollaries import Loopless, integer_root, least_m
from vfosa.schedules.plans import plan_text
from vfosa.support.arrays import Real
from vfosa.support.validation import InputError, in_range, one_of, show
from vfosa_theory.conditions.bounds import noise_at, start_energy
from vfosa_theory.conditions.costs import expected_calls, iterations_for
from vfosa_theory.conditions.mends import just_below
from vfosa_theory.conditions.planning.search import Shape, Task, best_step, saga_sizes, search

PLANNED = ("exact", "svrg", "saga", "sarah", "hsgd")
_WIDEST_RATIO = 10**15


@dataclass(frozen=True)
class Goal:
    constants: Constants
    sigma: Fraction | None
    eps: Fraction
    distance: Fraction
    residual: Fraction | None

    def energy(self, schedule: Schedule) -> Real:
        return start_energy(schedule, self.constants, self.distance, self.residual)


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
    L: Real,
    eps: Real,
    distance: Real,
    rho: Real = 0,
    n: int | None = None,
    sigma: Real = None,
    residual: Real = None,
    estimator: str | None = None,
) -> Plan:
    """The cheapest guaranteed schedule found for ``estimator``, or for any estimator if it is None.

    ``distance`` bounds ‖x⁰ − x*‖, or ‖u⁰ − u*‖ for VFOSA−. ``residual`` bounds the first residual.
    """
    constants = Constants.read(L, rho, n, sigma)
    in_range("rho", rho, 0, 1 / constants.L, "[)")
    distance = in_range("distance", distance, 0)
    scale = constants.L * distance
    goal = Goal(
        constants,
        None if sigma is None else in_range("sigma", sigma, 0, scale * _WIDEST_RATIO, "[]"),
        in_range("eps", eps, scale / _WIDEST_RATIO, scale * _WIDEST_RATIO),
        distance,
        None if residual is None else in_range("residual", residual, 0, scale * _WIDEST_RATIO),
    )
    if n is None and sigma is None and estimator != "exact":
        raise InputError("give n for a finite sum, or sigma for the expectation setting")
    if estimator is None:
        names = ["svrg", "sarah", "hsgd"] if n is None else ["exact", "svrg", "saga", "sarah"]
    else:
        names = [one_of("estimator", estimator, PLANNED)]
        if estimator == "hsgd" and sigma is None:
            raise InputError("hsgd has σ_k > 0 even on a finite sum, so its plan needs sigma")
        make_schedule("paper", estimator, constants, {})  # refuses SAGA in the expectation setting

    schedule = min((_cheapest(name, goal) for name in names), key=lambda schedule: _calls(schedule, goal))
    calls = _calls(schedule, goal)
    savings = {name: _calls(other, goal) / calls for name, other in _others(schedule.estimator.name, goal) if calls}
    return Plan(goal, replace(schedule, name="plan"), schedule.iterations or 0, math.ceil(calls), savings)


def _calls(schedule: Schedule, goal: Goal) -> float:
    return expected_calls(schedule.estimator, goal.constants.n, schedule.iterations or 0)


def _decimal(value: float, digits: int = 4) -> Fraction:
    return Fraction(f"{value:.{digits}g}")


def _settings(name: str, shape: Shape, n: int | None) -> dict[str, Any]:
    """The shape in integers and short decimals, with sizes of 1 where the noise will decide them."""
    mu = _decimal(shape.mu, 3)
    r = Fraction(math.ceil(1000 * max(shape.r, formulas.least_r(mu))), 1000)
    settings: dict[str, Any] = {"mu": mu, "r": r}
    if name == "saga" and n:
        settings["batch"] = np.ceil(saga_sizes(shape, n)).astype(int).tolist()
    elif name != "exact":
        settings |= {"batch": round(shape.b), "mega": None if n else 1}
    if name in SPEEDS:
        shift = Fraction(math.floor(1000 * (r - 1 - 1 / mu)), 1000)
        settings["prob"] = Loopless(SPEEDS[name], 1 / _decimal(1 / shape.m)).endless_prob(shift)
    if name == "hsgd":
        settings |= {"theta": _decimal(1 / shape.m), "batch_hat": 1}
    return settings


def _cheapest(name: str, goal: Goal) -> Schedule:
    constants = goal.constants
    L, n, unit = constants.L, constants.n, constants.L * goal.distance
    residual = None if goal.residual is None else float(goal.residual / unit)
    task = Task(name, n, float(constants.rho * L), float(goal.eps / unit), float((goal.sigma or 0) / unit), residual)
    shape = search(task)

    settings = _settings(name, shape, n)
    draft = make_schedule("certified", name, constants, settings)
    peak = LeastGamma(draft.parameters, draft.estimator, n, 1).ceiling()
    mu = settings["mu"]
    excess = min(best_step(peak, mu, constants.rho * L)[0] - 1, Fraction(10**6)) or (1 - constants.rho * L) / 10**6
    L_hat = L * (1 + just_below(excess, 4))
    largest = formulas.beta_max(1 / L_hat, mu)
    affordable = 2 * formulas.Lambda(L, L_hat) / (formulas.error_price(1, mu) * peak) if peak else largest
    settings |= {"L_hat": L_hat, "beta": just_below(min(largest, affordable))}
    schedule = make_schedule("certified", name, constants, settings)

    K = iterations_for(schedule.parameters, goal.energy(schedule) / (1 - Fraction(shape.noise_share)), goal.eps)
    if shape.noise_share:
        schedule = _size_for_noise(schedule, goal, K, shape.first_share)
    return _confirmed(replace(schedule, iterations=K, notes=()), goal)


def _size_for_noise(schedule: Schedule, goal: Goal, K: int, first_share: float) -> Schedule:
    """E₀² + B_{K−1} is a constant over each anchor's size. Choose the sizes that fit it in."""
    p, n, estimator = schedule.parameters, goal.constants.n, schedule.estimator
    room = float(goal.eps**2 / formulas.residual_bound(K, p.mu, p.r, 1) - goal.energy(schedule)) * (1 - 1e-9)

    def resized(**sizes: int) -> Schedule:
        current: Any = estimator
        return replace(schedule, estimator=replace(current, **sizes))

    def size(share: float, **others: int) -> int:
        return math.ceil((noise_at(resized(**others), goal.constants, K) or 0) / (share * room)) or 1

    if estimator.name != "hsgd":
        return resized(mega=size(1))
    if n:
        return resized(batch_hat=min(n, size(1)))
    huge = 10**90
    return resized(mega=size(first_share, batch_hat=huge), batch_hat=size(1 - first_share, mega=huge))


def _confirmed(schedule: Schedule, goal: Goal) -> Schedule:
    p, K = schedule.parameters, schedule.iterations or 0
    energy = goal.energy(schedule) + Fraction(noise_at(schedule, goal.constants, K) or 0)
    decision = decide(schedule, goal.constants)
    if not decision.holds or decision.horizon or formulas.residual_bound(K, p.mu, p.r, energy) > goal.eps**2:
        raise InputError(f"no {schedule.estimator.name} schedule for eps = {show(goal.eps)} could be confirmed")
    return schedule


def _corollary(name: str, goal: Goal, L_hat: Fraction | None) -> Schedule:
    """The repaired corollary at this L̂ with c_p = 1, or with None the solver's default schedule."""
    constants, n = goal.constants, goal.constants.n
    given: Any = {} if L_hat is None else {"L_hat": L_hat}
    if n is None and name != "exact":
        return certified(name, constants, given | {"eps": goal.eps, "distance": goal.distance})
    schedule = certified(name, constants, given, fall_back=L_hat is None)
    if L_hat is not None and name in SPEEDS:
        p, speed = schedule.parameters, SPEEDS[name]
        shape = Loopless(speed, max(Fraction(integer_root(n, speed + 1)), least_m(speed, shift_of(p))))
        batch = math.ceil(shape.batch(formulas.error_price(p.beta, p.mu) / formulas.Lambda(constants.L, L_hat)))
        schedule = certified(name, constants, given | {"batch": batch, "prob": shape.prob(shift_of(p))})
    return replace(schedule, iterations=iterations_for(schedule.parameters, goal.energy(schedule), goal.eps))


def _others(name: str, goal: Goal) -> list[tuple[str, Schedule]]:
    L, rho, n = goal.constants.L, goal.constants.rho, goal.constants.n
    if name == "hsgd" and n:  # no corollary treats it
        return []
    wanted = {"corollary_1.01L": L * Fraction(101, 100), "corollary_2L": 2 * L, "certified": None}
    return [(key, _corollary(name, goal, L_hat)) for key, L_hat in wanted.items() if (L_hat or L) * rho < 1]
