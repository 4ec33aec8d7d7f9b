"""The `fast` schedule: long steps and small batches, chosen by experiment. Theorem 12 does not cover them."""

from fractions import Fraction

from vfosa.estimators import Growing
from vfosa.estimators.family import Family
from vfosa.problems import Constants
from vfosa.schedules.base import DEFAULT_MEGA, Overrides, Schedule, build_estimator, read_parameters, with_mega
from vfosa.schedules.certified import SHARE, default_L_hat
from vfosa.support.reals import integer_root
from vfosa.support.validation import in_range

LEAST_BATCH = 32
"""A smaller batch would cost no less time, and would not damp the variance enough for steps this long."""


def fast(family: Family, constants: Constants, given: Overrides) -> Schedule:
    """L̂ just above L and λ = 2/L̂. A small μ allows a large β, and a large r a full step after each restart."""
    L_hat = in_range("L_hat", given.get("L_hat", default_L_hat(constants, exact=True)), 0)
    parameters = read_parameters(given, constants.rho, L_hat, lam=2 / L_hat, mu=Fraction(1, 4), shift=15, share=SHARE)
    n = constants.n or DEFAULT_MEGA
    sizes = family.fast(min(n, max(LEAST_BATCH, integer_root(n, 2) // 2)), n)
    sizes = with_mega(family, sizes, constants.n, Growing(DEFAULT_MEGA, power=1, scale=100))
    return Schedule("fast", L_hat, parameters, build_estimator(family, sizes, given))
