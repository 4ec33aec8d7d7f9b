"""Plans for an estimator object, from nothing but the constants and the calls that it states.

The search runs over μ, r and the sizes that were left open. It reads the estimator at the first steps and at later
ones that are spread evenly in log k.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from vfosa import formulas
from vfosa.estimators.base import Estimator, changed, open_sizes, sized
from vfosa.estimators.catalogue import label
from vfosa.guarantee.bound import noise_energy
from vfosa.guarantee.conditions import DEFAULT_HORIZON
from vfosa.guarantee.gamma import LONGEST_HEAD, LeastGamma
from vfosa.schedules import Schedule, make_schedule
from vfosa.support.arrays import Array
from vfosa.support.reals import Real, short_decimal
from vfosa.support.validation import InputError, show
from vfosa_theory.conditions.bounds import is_noisy
from vfosa_theory.conditions.costs import iterations_for, states_its_calls
from vfosa_theory.conditions.planning.goal import Goal, Task, best_step, with_longest_steps
from vfosa_theory.conditions.planning.search import MU_AND_R, cheapest_point, r_of, rounded

_HEAD = 16
_KS = np.unique([*range(_HEAD), *np.geomspace(_HEAD, LONGEST_HEAD, 24).round().astype(int)])
_OUT_OF_REACH = 200.0
"""Added to the logarithm of the cost where ε is not reached, so that the search heads for where it is."""


@dataclass(frozen=True)
class _Reading:
    """What an estimator states at the steps `_KS`."""

    kappa: Array
    Theta: Array
    noise: Array
    """σ_k²/σ²."""
    calls: Array

    @classmethod
    def of(cls, estimator: Estimator, n: int | None) -> "_Reading":
        rows = [
            (
                estimator.kappa(k, n),
                estimator.Theta(k, n),
                estimator.sigma2(k, n, 1),
                estimator.expected_calls(k, n) or 1,
            )
            for k in _KS.tolist()
        ]
        return cls(*np.array(rows, dtype=float).T)

    @property
    def valid(self) -> bool:
        kappa = self.kappa[1:]
        return bool(((kappa > 0) & (kappa <= 1)).all() and np.isfinite(self.Theta).all() and (self.Theta >= 0).all())


def _summed(terms: Array) -> Array:
    """For each K of `_KS`, the sum over k < K of a term that is known at `_KS`."""
    gaps = np.diff(_KS)
    return np.append(0, np.cumsum(terms[:-1] + (gaps - 1) * (terms[:-1] + terms[1:]) / 2))


def _log_cost(task: Task, reading: _Reading, mu: float, r: float) -> float:
    ks: Any = _KS
    later: Any = np.append(reading.kappa[1:], reading.kappa[-1])
    gamma, w = np.array(formulas.least_gamma(ks, mu, r, later)), np.asarray(formulas.w(ks, mu, r))
    for k in range(_HEAD, 0, -1):
        gamma[k - 1] = w[k] / w[k - 1] * ((1 - reading.kappa[k]) * gamma[k] + 1)
    L_hat, beta = best_step(float((gamma * reading.Theta)[_KS <= 2 * DEFAULT_HORIZON].max()), mu, task.rho)
    Gamma: Any = formulas.error_price(beta, mu) * gamma
    noise: Any = task.sigma**2 * reading.noise
    energy: Any = task.energy(mu, r, L_hat, beta) + formulas.E0_squared(mu, r, beta, Gamma[0], noise[0])
    energy += _summed(np.asarray(formulas.B_term(ks, mu, r, beta, Gamma, noise)))
    excess = np.log(formulas.residual_bound(ks, mu, r, energy) / task.eps**2)
    calls = np.log(np.maximum(_summed(reading.calls), reading.calls[0]))
    if excess.min() > 0:
        return float(
            calls[-1] + excess[-1] / 2
            if excess.argmin() == len(ks) - 1 and not noise.any()
            else _OUT_OF_REACH + excess.min()
        )
    last = int((excess <= 0).argmax())
    return float(np.interp(0, excess[[last, last - 1]], calls[[last, last - 1]]) if last else calls[0])


def _search(estimator: Estimator, task: Task) -> tuple[dict[str, Fraction], Estimator, bool]:
    """μ and r, the estimator with its open sizes chosen, and whether ε seems within reach."""
    n, sizes = task.n, open_sizes(estimator, task.n)
    searched = sizes if states_its_calls(sized(estimator, n), n) else {}

    def chosen(logs: Array) -> tuple[Real, ...]:
        values = zip(searched.values(), np.exp(logs).tolist(), strict=True)
        return tuple(
            round(v) if isinstance(default, int) else min(Fraction(1), short_decimal(v)) for default, v in values
        )

    def with_sizes(values: tuple[Real, ...]) -> Estimator:
        return sized(changed(estimator, **dict(zip(searched, values, strict=True))) if values else estimator, n)

    @lru_cache
    def read(values: tuple[Real, ...]) -> _Reading | None:
        try:
            reading = _Reading.of(with_sizes(values), n)
        except (InputError, ZeroDivisionError):
            return None
        return reading if reading.valid else None

    def objective(v: Array) -> float:
        reading = read(chosen(v[2:]))
        return 1e3 if reading is None else _log_cost(task, reading, v[0], r_of(v[0], v[1]))

    limits = [(0.0, math.log(n or 1e15)) if isinstance(size, int) else (-20.0, 0.0) for size in searched.values()]
    logs = [min(high, max(low, math.log(size))) for size, (low, high) in zip(searched.values(), limits, strict=True)]
    steps = [0.7 if value + 0.7 < high else -0.7 for value, (_, high) in zip(logs, limits, strict=True)]
    starts = [(0.6, extra_r, *logs) for extra_r in (0.3, 3.0)]
    best = cheapest_point(objective, starts, [*MU_AND_R, *limits], (-0.05, 0.5, *steps))
    return rounded(best[0], r_of(best[0], best[1])), with_sizes(chosen(best[2:])), objective(best) < _OUT_OF_REACH


def cheapest(estimator: Estimator, goal: Goal) -> Schedule:
    name, constants, first = label(estimator), goal.constants, sized(estimator, goal.constants.n)
    if (caveat := first.caveat()) is not None:
        raise InputError(f"no plan for {name} can be guaranteed: {caveat}")
    if not _Reading.of(first, constants.n).valid:
        raise InputError(f"{name} must state 0 < κ_k ≤ 1 and a finite Θ_k ≥ 0 at every step, but does not")
    settings, estimator, reachable = _search(estimator, goal.task)
    draft, horizon = make_schedule("certified", estimator, constants, settings), DEFAULT_HORIZON
    noisy = goal.sigma != 0 and is_noisy(draft, constants.n, horizon)
    if noisy and goal.sigma is None:
        raise InputError(f"{name} has σ_k > 0, so its plan needs sigma")
    endless = not noisy and LeastGamma(draft.parameters, estimator, constants.n, 1).horizon is None
    while True:
        if (k := LeastGamma(draft.parameters, estimator, constants.n, horizon + 1).first_bad_kappa()) is not None:
            raise InputError(f"{name} must state 0 < κ_k ≤ 1 at every step, but does not at k = {k}")
        schedule = with_longest_steps(draft, constants, horizon + 1)
        K = _steps_needed(schedule, goal, horizon)
        if K is not None and (K <= horizon or endless):
            return goal.confirmed(replace(schedule, iterations=K))
        if horizon == LONGEST_HEAD or (K or 0) > LONGEST_HEAD or (noisy and not reachable):
            why = f"it would take {K:,}" if K and not noisy else "its σ_k keep the bound above that; use larger batches"
            raise InputError(
                f"{name} is planned for up to {LONGEST_HEAD:,} steps, and misses eps = {show(goal.eps)}: {why}"
            )
        horizon = min(LONGEST_HEAD, 5 * horizon if K is None else K + K // 8)


def _steps_needed(schedule: Schedule, goal: Goal, horizon: int) -> int | None:
    """The least K at which the bound is at most ε², or None if noise keeps it above that up to ``horizon``."""
    p, n, energy = schedule.parameters, goal.constants.n, goal.energy(schedule)
    least = iterations_for(p, energy, goal.eps)
    if least > horizon or not goal.sigma or not is_noisy(schedule, n, horizon):
        return least
    ks: Any = np.arange(horizon + 1)
    total: Any = float(energy) + noise_energy(schedule, n, goal.sigma**2, horizon)
    reached = np.flatnonzero(
        formulas.residual_bound(ks, float(p.mu), float(p.r), total) <= float(goal.eps**2) * (1 - 1e-9)
    )
    return int(reached[0]) if reached.size else None
