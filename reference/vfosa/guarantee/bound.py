"""The value of Theorem 12's bound."""

from typing import Any, cast

import numpy as np

from vfosa import formulas
from vfosa.guarantee.gamma import LeastGamma
from vfosa.schedules import Schedule
from vfosa.support.arrays import Array
from vfosa.support.reals import Real


def least_Gammas(schedule: Schedule, n: int | None, steps: int) -> Array:
    """Γ_0, …, Γ_steps."""
    p = schedule.parameters
    gammas = LeastGamma(p, schedule.estimator, n, steps + 1).upper_values(steps)
    return np.array([formulas.error_price(p.beta, p.mu) * gamma for gamma in gammas], dtype=float)


def noise_energy(schedule: Schedule, n: int | None, variance: Real, steps: int) -> Array:
    """E₀² + B_{K−1} for K = 0, …, steps."""
    p, estimator = schedule.parameters.rounded(), schedule.estimator
    shares = np.array([float(estimator.sigma2(k, n, 1)) for k in range(steps + 1)])
    if not shares.any():
        return shares
    sigma2, Gammas = np.where(shares > 0, float(variance), 0) * shares, least_Gammas(schedule, n, steps)
    ks, Gamma, variances = cast(Any, (np.arange(steps), Gammas[:-1], sigma2[:-1]))
    terms = formulas.B_term(ks, p.mu, p.r, p.beta, Gamma, variances)
    return np.asarray(formulas.E0_squared(p.mu, p.r, p.beta, Gammas[0], sigma2[0]) + np.append(0, np.cumsum(terms)))
