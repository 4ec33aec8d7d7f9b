"""Putting numbers on Theorem 12's bound."""

import math
from dataclasses import dataclass
from fractions import Fraction

from vfosa import formulas
from vfosa.estimators.base import sequences_of
from vfosa.estimators.catalogue import is_built_in, may_be_noisy, noise_size
from vfosa.estimators.sequences import Growing
from vfosa.guarantee.bound import least_Gammas, noise_energy, start_energy
from vfosa.guarantee.gamma import LONGEST_HEAD
from vfosa.problems import Constants
from vfosa.schedules import Schedule
from vfosa.support.validation import InputError


def is_noisy(schedule: Schedule, n: int | None, steps: int) -> bool:
    """Whether σ_k > 0 at any of the first ``steps`` steps."""
    estimator = schedule.estimator
    if not may_be_noisy(estimator):
        return False
    settled = [sequence.settled for sequence in sequences_of(estimator)]
    known = is_built_in(estimator) and None not in settled
    last = min(steps, 1 + max((index or 0 for index in settled), default=0)) if known else steps
    return any(schedule.estimator.sigma2(k, n, 1) for k in range(last + 1))


def noise_at(schedule: Schedule, constants: Constants, K: int) -> float | None:
    """E₀² + B_{K−1}, or None if it depends on a σ that was not given."""
    if not is_noisy(schedule, constants.n, min(K, LONGEST_HEAD)):
        return 0.0
    if constants.variance is None:
        return None
    if K > LONGEST_HEAD:
        raise InputError(f"with σ_k > 0 the bound is summed for at most {LONGEST_HEAD:,} iterations, not {K:,}")
    return float(noise_energy(schedule, constants.n, constants.variance, K)[K])


def noise_for_ever(schedule: Schedule, constants: Constants) -> float | None:
    """An upper bound on E₀² + B_∞, for a schedule whose B_∞ is known to be finite."""
    estimator, p = schedule.estimator, schedule.parameters
    size = noise_size(estimator)
    N = 2000 + max((sequence.settled or 0 for sequence in sequences_of(estimator)), default=0)
    if N > LONGEST_HEAD and is_noisy(schedule, constants.n, 1):
        return None
    head = noise_at(schedule, constants, min(N, LONGEST_HEAD))
    if not head or not isinstance(size, Growing) or not estimator.sigma2(N, constants.n, 1):
        return head
    if size.power <= 3:
        return None
    # From N on Γ_k does not rise, w_k ≤ (μ·stretch·(k + scale))², and the sum is below its integral.
    Gamma, stretch = least_Gammas(schedule, constants.n, N)[N], max(Fraction(1), (N + p.r) / (N + size.scale))
    integral = Fraction(size.scale**size.power, (N - 1 + size.scale) ** (size.power - 3) * (size.power - 3))
    share = estimator.sigma2(N, None, size(N))
    return head + float(
        Gamma * (p.mu * stretch) ** 2 * share * constants.variance / size.first * integral / (2 * p.beta)
    )


@dataclass(frozen=True)
class Bound:
    """E‖G_λx^K‖² ≤ (per_residual·‖G_λx⁰‖² + per_distance·‖x⁰ − x*‖² + per_noise·(E₀² + B_{K−1}))/(K + offset)²."""

    per_residual: Fraction
    per_distance: Fraction
    per_noise: Fraction
    offset: Fraction
    noise_for_ever: float | None
    """At least E₀² + B_∞; infinite or None where that is not finite or not known."""
    iterations: int | None
    value: float | None
    """The bound at K = ``iterations``, if that and a distance were given."""


def guaranteed_bound(
    schedule: Schedule,
    constants: Constants,
    summable: bool | None,
    distance: Fraction | None,
    residual: Fraction | None,
) -> Bound:
    p, K = schedule.parameters, schedule.iterations
    factor = formulas.residual_bound(2 - p.r, p.mu, p.r, Fraction(1))
    for_ever = noise_for_ever(schedule, constants) if summable else None if summable is None else math.inf
    value = None
    if K is not None and distance is not None and (noise := noise_at(schedule, constants, K)) is not None:
        energy = start_energy(schedule, constants, distance, residual) + Fraction(noise)
        value = float(min(formulas.residual_bound(K, p.mu, p.r, energy), Fraction(10**300)))
    per_residual, per_distance = (
        factor * formulas.Psi0_squared(p.mu, p.r, p.beta, i, 1 - i) for i in map(Fraction, (1, 0))
    )
    return Bound(per_residual, per_distance, factor, p.r - 1, for_ever, K, value)
