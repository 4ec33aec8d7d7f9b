"""The value of Theorem 12's bound."""

import math
from fractions import Fraction
from typing import Any, cast

import numpy as np

from vfosa import formulas
from vfosa.estimators.catalogue import may_be_noisy
from vfosa.guarantee.gamma import LeastGamma
from vfosa.problems import Constants
from vfosa.schedules import Schedule
from vfosa.support.arrays import Array
from vfosa.support.reals import Real
from vfosa.support.validation import show


def least_Gammas(schedule: Schedule, n: int | None, steps: int) -> Array:
    """Γ_0, …, Γ_steps."""
    p = schedule.parameters
    gammas = LeastGamma(p, schedule.estimator, n, steps + 1).rounded_values(steps)
    return np.asarray(np.multiply(float(formulas.error_price(p.beta, p.mu)), gammas))


def noise_energy(schedule: Schedule, n: int | None, variance: Real, steps: int) -> Array:
    """E₀² + B_{K−1} for K = 0, …, steps."""
    p, estimator = schedule.parameters.rounded(), schedule.estimator
    if not may_be_noisy(estimator):
        return np.zeros(steps + 1)
    known = float(variance) if variance < math.inf else 1.0
    sigma2 = np.array([float(estimator.sigma2(k, n, known)) for k in range(steps + 1)])
    if not sigma2.any():
        return sigma2
    if variance == math.inf:
        sigma2[sigma2 != [float(estimator.sigma2(k, n, 0)) for k in range(steps + 1)]] = math.inf
    Gammas = least_Gammas(schedule, n, steps)
    ks, Gamma, variances = cast(Any, (np.arange(steps), Gammas[:-1], sigma2[:-1]))
    terms = formulas.B_term(ks, p.mu, p.r, p.beta, Gamma, variances)
    return np.asarray(formulas.E0_squared(p.mu, p.r, p.beta, Gammas[0], sigma2[0]) + np.append(0, np.cumsum(terms)))


def start_energy(schedule: Schedule, constants: Constants, distance: Fraction, residual: Fraction | None) -> Fraction:
    """Ψ₀². Without ``residual``, Lemma 3 with L̂ = L bounds the first residual by distance/β̄."""
    p = schedule.parameters
    if residual is None:
        residual = distance / formulas.beta_bar(constants.L, constants.rho, p.lam)
    return formulas.Psi0_squared(p.mu, p.r, p.beta, residual**2, distance**2)


def broken_promise(schedule: Schedule, constants: Constants, steps: int, residual: float | None = None) -> str | None:
    """Why Theorem 12 does not give the accuracy that the schedule was sized for, with these constants.

    ``residual`` is the first one, if it has been measured.
    """
    promise, p = schedule.promise, schedule.parameters
    assert promise is not None
    if steps < (schedule.iterations or 0):
        return f"it needs {schedule.iterations:,} iterations, and {steps:,} were taken"
    first = promise.residual if residual is None else Fraction(residual)
    least = (first or 0) * formulas.beta_bar(constants.L, constants.rho, p.lam)
    if residual is not None and least > promise.distance * (1 + 1e-9):
        return f"the first residual shows that the distance is at least {show(least)}, not {show(promise.distance)}"
    variance = math.inf if constants.variance is None else constants.variance
    noise = float(noise_energy(schedule, constants.n, variance, steps)[-1]) if may_be_noisy(schedule.estimator) else 0.0
    start = float(start_energy(schedule, constants, promise.distance, first))
    bound = formulas.residual_bound(steps, float(p.mu), float(p.r), start + noise)
    if bound <= float(promise.eps) ** 2 * (1 + 1e-9):
        return None
    cause = "the problem is noisier than" if noise > start else "the constants or the first residual are larger than"
    return f"{cause} it was sized for, and the theorem gives only {show(math.sqrt(bound))}"
