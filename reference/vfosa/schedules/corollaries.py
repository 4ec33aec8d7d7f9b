"""Batch sizes and probabilities from Corollaries 18–24, repaired.

Throughout, ``ratio`` is 5β/(μΛ) and ``shift`` is r − 1 − 1/μ, so the paper's μ/(μ(k + r − 1) − 1)
is 1/(k + shift). Batch sizes are rounded up, since rounding down breaks Γ_kΘ_k ≤ Λ. Each schedule
meets Theorems 12 and 14's conditions on Γ_k; `vfosa prove` holds the proofs.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from vfosa.estimators.sequences import Decaying, Listed
from vfosa.support.arrays import Real


def integer_root(value: Real, degree: int) -> int:
    """⌊value^(1/degree)⌋, exactly."""
    low, high = 0, 2 ** (math.floor(value).bit_length() // degree + 1)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if middle**degree <= value else (low, middle)
    return low


def root_above(value: Fraction) -> Fraction:
    """A fraction at least √value and within a millionth of it."""
    scale = 10**6 * (1 + integer_root(1 / value, 2))
    return Fraction(integer_root(value * scale**2, 2) + 1, scale)


@dataclass(frozen=True)
class Loopless:
    """The schedule of L-SARAH (``speed`` 1) or L-SVRG (``speed`` 2) for Γ = 5βm/μ.

    The paper's m is c_p n^ω for a finite sum (Corollaries 20 and 18), and 1/ε otherwise (23 and 22).
    """

    speed: int
    m: Real

    def batch(self, ratio: Real) -> Real:
        """b before rounding."""
        return ratio * self.m**self.speed

    def endless_prob(self, shift: Real) -> Decaying:
        return Decaying(self.speed / self.m, Fraction(2 * self.speed), shift)

    def final_prob(self) -> Real:
        return (self.speed + 1) / self.m

    def K0(self, shift: Real) -> Real:
        """K₀ before rounding: the last step at which p_k is above its final value."""
        return 2 * self.speed * self.m - shift

    def prob(self, shift: Real) -> Decaying:
        curve, until = self.endless_prob(shift), max(-1, math.floor(self.K0(shift)))
        return Decaying(curve.floor, curve.scale, shift, until, min(self.final_prob(), Fraction(1)))


def least_m(speed: int, shift: Real) -> Fraction:
    """The least m that keeps every p_k at most 1, if r is large enough for there to be one."""
    room = 1 - 2 * speed / shift
    return Fraction(max(speed + 1, speed / room if room > 0 else 0))


SAGA_PACE = 8
"""SAGA's batch is n times this over k + shift, until it settles."""


def saga_share(j: Real) -> Real:
    """b_k/n before rounding, where j = min(k + shift, M)."""
    return SAGA_PACE / j


def saga_M_limits(n: Real, ratio: Real) -> tuple[Real, Real]:
    """The bounds on M³ and on M². The first pays for variance, the second for rounding up."""
    return 24 * n / ratio, SAGA_PACE * n


def saga_batch(n: int, ratio: Real, shift: Real) -> Listed:
    """An integer schedule in place of Corollary 19's, for sampling without replacement."""
    cube, square = saga_M_limits(n, ratio)
    M = max(1, min(integer_root(cube, 3), integer_root(square, 2)))
    places = (min(k + shift, Fraction(M)) for k in range(max(0, math.ceil(M - shift)) + 1))
    return Listed(tuple(min(n, math.ceil(n * saga_share(j))) for j in places))


def hsgd_batch(ratio: Real, theta: Real) -> Real:
    """b before rounding. Corollary 24's proof needs 10β/(μΛθ), where its last lines have 3 for 10."""
    return 2 * ratio / theta


# In the expectation setting, A ≥ √2·Ψ₀, and each size is the largest of its terms, times σ².


def horizon(A: Real, mu: Real, eps: Real) -> Real:
    """The run takes the least K ≥ 0 for which K + r − 1 reaches this."""
    return 2 * A / (mu * eps)


def mega_terms(A: Real, mu: Real, r: Real, eps: Real) -> tuple[Real, ...]:
    """For the mega-batch of Corollaries 22 and 23."""
    return 80 * A / (mu**2 * eps**3), 40 / (mu * eps**3), 22 * mu * r**2 / (A**2 * eps)


def hsgd_second_terms(A: Real, mu: Real, eps: Real) -> tuple[Real, ...]:
    """For b̂ in Corollary 24."""
    return 20 * (4 * A + mu) / (mu**2 * eps**2), 50 / (mu**2 * A * eps**2)


def hsgd_first_terms(A: Real, mu: Real, r: Real, eps: Real) -> tuple[Real, ...]:
    """For n₀ in Corollary 24."""
    return (13 * mu * r**2 / (A**2 * eps),)
