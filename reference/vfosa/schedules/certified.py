"""The `certified` schedule, which meets Theorem 12 unless overrides take it outside."""

import math
from dataclasses import replace
from fractions import Fraction

from vfosa import formulas
from vfosa.estimators import Exact
from vfosa.estimators.catalogue import EXACT
from vfosa.estimators.family import Family
from vfosa.problems import Constants
from vfosa.schedules.base import (
    DEFAULT_MEGA,
    EITHER,
    METHOD_KEYS,
    Overrides,
    Promise,
    Schedule,
    brief,
    build_estimator,
    read_parameters,
    with_mega,
)
from vfosa.support.reals import root_above
from vfosa.support.validation import InputError, in_range, show

SHARE = Fraction(99, 100)
"""β stays strictly below its maximum, as Theorems 13 and 14 require."""
DEFAULT_RATE = Fraction(1, 10)
"""It stands in for ε in the expectation setting when no accuracy is named."""


def default_L_hat(constants: Constants, exact: bool) -> Fraction:
    """2L balances step size against batch size. Without variance, L̂ need only exceed L."""
    L, rho = constants.L, constants.rho
    wanted = L * Fraction(101, 100) if exact else 2 * L
    return min(wanted, (L + 1 / rho) / 2) if 0 < L * rho < 1 else wanted


def certified(family: Family, constants: Constants, given: Overrides, fall_back: bool = True) -> Schedule:
    """The repaired corollaries' schedule, or the exact estimator where n is too small for it to pay."""
    n = constants.n
    L_hat = in_range("L_hat", given.get("L_hat", default_L_hat(constants, family.deterministic)), 0)
    # λ = 2/L̂ maximises β̄, and is at least 2ρ whenever L̂ρ < 1.
    parameters = read_parameters(
        given, constants.rho, L_hat, lam=2 / L_hat, mu=Fraction(1, 2), shift=family.shift, share=SHARE
    )
    schedule = Schedule("certified", L_hat, parameters, Exact())
    if family.deterministic:
        return replace(schedule, estimator=build_estimator(family, {}, given))
    if n is None:
        return _for_expectation(family, schedule, constants, given)
    # Below 1, a smaller ratio would only lengthen the early phase for batches that are already tiny.
    sizes, cost = family.for_sum(n, max(ratio(schedule, constants), Fraction(1)), brief(parameters, given))
    if fall_back and cost >= n and given.keys() <= set(METHOD_KEYS):
        note = (
            f"n = {n} is too small for a certified {family.name} mini-batch with these parameters: a step would cost "
            f"{show(round(cost))} oracle calls, no less than a full pass. The exact estimator is used instead."
        )
        return replace(certified(EXACT, constants, given), notes=(note,))
    estimator = build_estimator(family, sizes, given)
    noisy = family.sum_noise and estimator.sigma2(1, n, 1) > 0
    note = f"{family.kind.__name__} has σ_k > 0 even on a finite sum, so fixed batches leave a noise floor."
    return replace(schedule, estimator=estimator, notes=(note,) if noisy else ())


def ratio(schedule: Schedule, constants: Constants) -> Fraction:
    """5β/(μΛ). If L̂ ≤ L no batch is large enough, and the one for L̂ = 2L lets `check` say so."""
    L, parameters = constants.L, schedule.parameters
    Lambda = formulas.Lambda(L, schedule.L_hat if schedule.L_hat > L else 2 * L)
    return formulas.error_price(parameters.beta, parameters.mu) / Lambda


def _for_expectation(family: Family, schedule: Schedule, constants: Constants, given: Overrides) -> Schedule:
    p, asked = schedule.parameters, brief(schedule.parameters, given)
    eps = min(in_range("eps", given.get("eps", DEFAULT_RATE), 0), family.largest_eps(asked))
    sizes = with_mega(family, family.for_expectation(eps, ratio(schedule, constants), asked), None, DEFAULT_MEGA)
    if "eps" not in given:
        note = "No eps was given, so the batches are not sized for an accuracy; fixed ones leave a noise floor."
        notes = () if given.keys() & {"mega", family.noise_size} else (note,)
        return replace(schedule, estimator=build_estimator(family, sizes, given), notes=notes)

    variance = constants.variance
    if variance is None or "distance" not in given:
        raise InputError("eps needs sigma and distance, a bound on the distance from the start to a solution")
    in_range("r", p.r, 1 / p.mu)
    distance2 = in_range("distance", given["distance"], 0) ** 2
    # Lemma 3 bounds the first residual by distance/β̄, and β̄ ≥ β(2 + μ)/(2 − μ) under Theorem 12.
    residual2 = distance2 * (formulas.beta_max(Fraction(1), p.mu) / p.beta) ** 2
    A = root_above(2 * formulas.Psi0_squared(p.mu, p.r, p.beta, residual2, distance2))
    sizes |= {key: max(1, math.ceil(variance * max(terms))) for key, terms in family.anchors(A, eps, asked).items()}
    iterations = max(0, math.ceil(formulas.horizon(A, p.mu, eps) - p.r + 1))
    promise = Promise(in_range("eps", given["eps"], 0), in_range("distance", given["distance"], 0), EITHER)
    return replace(schedule, estimator=build_estimator(family, sizes, given), iterations=iterations, promise=promise)
