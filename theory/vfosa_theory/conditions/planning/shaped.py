"""Plans for an estimator given by name, whose sizes follow the shapes of the corollaries.

A shape fixes the peak of γ_kΘ_k, and the peak fixes L̂ and β, so the search runs over the shape, μ and r only.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from vfosa import formulas
from vfosa.estimators.base import changed
from vfosa.estimators.family import Brief, Family, Shape
from vfosa.schedules import Schedule, make_schedule
from vfosa.schedules.base import brief
from vfosa.schedules.certified import certified, ratio
from vfosa.support.arrays import Array
from vfosa_theory.conditions.bounds import noise_at
from vfosa_theory.conditions.costs import iterations_for
from vfosa_theory.conditions.planning.goal import Goal, Task, best_step, with_longest_steps
from vfosa_theory.conditions.planning.search import MU_AND_R, cheapest_point, r_of, rounded

_HUGE = 10**90
"""A size whose noise is nil."""


def cheapest(family: Family, goal: Goal) -> Schedule:
    shape, n = _search(family, goal.task), goal.constants.n
    settings = rounded(shape.mu, shape.r)
    sizes = family.shaped(shape, n, Brief(settings["mu"], settings["r"], {}))
    schedule = with_longest_steps(
        make_schedule("certified", family.name, goal.constants, settings | sizes), goal.constants
    )
    K = iterations_for(schedule.parameters, goal.energy(schedule) / (1 - Fraction(shape.noise_share)), goal.eps)
    if shape.noise_share:
        schedule = _sized_for_noise(schedule, goal, K, family.noise_shares(shape, n))
    return goal.confirmed(replace(schedule, iterations=K))


def _cost(family: Family, task: Task, shape: Shape) -> float:
    if math.isinf(peak := family.peak(shape, task.n)):
        return math.inf
    mu, r = shape.mu, shape.r
    energy = task.energy(mu, r, *best_step(peak, mu, task.rho))
    K = max(1, math.sqrt(2 * energy / (1 - shape.noise_share)) / (mu * task.eps) - r + 1)
    room = shape.noise_share * (task.eps * mu * (K + r - 1) / task.sigma) ** 2 / 2 if task.sigma else math.inf
    return family.calls(shape, task.n, K, room)


def _search(family: Family, task: Task) -> Shape:
    noisy = task.sigma > 0 and family.noise_size is not None and (task.n is None or family.sum_noise is not None)

    def shape_of(v: Array) -> Shape:
        mu, extra_r, m, b, noise, first = map(float, v)
        return Shape(mu, r_of(mu, extra_r), family.least_m * math.exp(m), math.exp(b), noise * noisy, first)

    size = math.log(task.n or max(2, (task.sigma / task.eps) ** 2))
    return shape_of(
        cheapest_point(
            lambda v: min(1e3, math.log(_cost(family, task, shape_of(v)))),
            [(0.6, 0.3, min(m, 30), min(b, 45), 0.5, 0.1) for m, b in family.starts(size)],
            [*MU_AND_R, (0, 30), (0, 45), (0.01, 0.99), (0.001, 0.9)],
            (-0.05, 0.3, 0.4, 0.4, -0.1, 0.05),
        )
    )


def _sized_for_noise(schedule: Schedule, goal: Goal, K: int, shares: dict[str, float]) -> Schedule:
    """E₀² + B_{K−1} is a constant over each anchor's size. Choose the sizes that fit it in."""
    p, n = schedule.parameters, goal.constants.n
    room = float(goal.eps**2 / formulas.residual_bound(K, p.mu, p.r, Fraction(1)) - goal.energy(schedule)) * (1 - 1e-9)

    def resized(sizes: dict[str, int]) -> Schedule:
        return replace(schedule, estimator=changed(schedule.estimator, **sizes))

    def size(key: str) -> int:
        alone = noise_at(resized({other: _HUGE for other in shares if other != key}), goal.constants, K) or 0
        return min(n or _HUGE, math.ceil(alone / (shares[key] * room)) or 1)

    return resized({key: size(key) for key in shares})


def rivals(family: Family, goal: Goal) -> dict[str, Schedule]:
    """Other guaranteed schedules: the repaired corollary with c_p = 1 at two values of L̂, and the solver's default."""
    L, rho = goal.constants.L, goal.constants.rho
    if family.sum_noise and goal.constants.n:  # no corollary treats it
        return {}
    wanted = {"corollary_1.01L": L * Fraction(101, 100), "corollary_2L": 2 * L, "certified": None}
    return {key: _rival(family, goal, L_hat) for key, L_hat in wanted.items() if (L_hat or L) * rho < 1}


def _rival(family: Family, goal: Goal, L_hat: Fraction | None) -> Schedule:
    constants, n = goal.constants, goal.constants.n
    given: Any = {} if L_hat is None else {"L_hat": L_hat}
    if n is None and not family.deterministic:
        return certified(family, constants, given | {"eps": goal.eps, "distance": goal.distance})
    schedule = certified(family, constants, given, fall_back=L_hat is None)
    if L_hat is not None and n is not None:
        sizes = family.as_in_corollary(n, ratio(schedule, constants), brief(schedule.parameters, given))
        schedule = certified(family, constants, given | sizes, fall_back=False)
    return replace(schedule, iterations=iterations_for(schedule.parameters, goal.energy(schedule), goal.eps))
