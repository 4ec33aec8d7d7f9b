"""The hybrid estimator HSGD, with STORM as its shared-batch case (Lemma 8)."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from vfosa import formulas
from vfosa.estimators.base import (
    Estimate,
    Estimator,
    anchor,
    anchor_calls,
    anchor_variance,
    draw_anchor,
    validate_sampling,
)
from vfosa.estimators.family import Brief, Family, Settings, Shape
from vfosa.estimators.sampling import Draw
from vfosa.estimators.sequences import HybridWeight, SequenceLike, weight
from vfosa.operators import Operator
from vfosa.support.arrays import Array
from vfosa.support.reals import Real, as_float, integer_root, short_decimal
from vfosa.support.validation import InputError, in_range, show, whole


@dataclass(frozen=True, kw_only=True)
class HSGD(Estimator):
    """F̃^k = (1 − τ_k)[F̃^{k−1} + F(x^k, S_k) − F(x^{k−1}, S_k)] + τ_k F̄x^k.

    Args:
        batch: b_k, as a number, a list whose last entry repeats, or a function of k.
        tau: τ_k, likewise.
        batch_hat: b̂_k, the size of an independent batch for F̄x^k; None to reuse S_k, which is STORM.
        mega: n₀, the size of the first batch; None for the full mean.
        replace: Whether batches are drawn with replacement.

    Examples:
        >>> import vfosa
        >>> estimator = vfosa.estimators.HSGD(batch=10, tau="1/2")
        >>> print(estimator.kappa(1, n=100), estimator.Theta(1, n=100), estimator.expected_calls(1, n=100))
        3/4 1/20 20
    """

    name = "hsgd"
    batch: SequenceLike
    tau: SequenceLike
    batch_hat: SequenceLike = None
    mega: SequenceLike = None
    replace: bool = True

    def __post_init__(self) -> None:
        self._read(batch=whole, tau=weight, batch_hat=whole, mega=whole)

    def validate(self, n: int | None) -> None:
        validate_sampling(self.batch, self.replace, n)
        if n is None and self.mega is None:
            raise InputError("the expectation setting has no full mean, so a first batch size (mega) is needed")

    def draw(self, F: Operator, k: int, rng: np.random.Generator, replicates: int) -> Draw:
        if k == 0:
            return Draw(second=draw_anchor(F, self.mega, k, rng, replicates, self.replace))
        batch = F.sample(rng, replicates, self.batch(k), self.replace)
        return Draw(batch=batch, second=draw_anchor(F, self.batch_hat, k, rng, replicates, self.replace))

    def update(self, F: Operator, k: int, x: Array, previous: Estimate, draw: Draw) -> Estimate:
        assert draw.batch is not None
        tau, calls = as_float(self.tau(k)), previous.calls + 2 * draw.batch.size
        if self.batch_hat is None:
            return Estimate((1 - tau) * previous.value + F.combination(x, previous.x, tau - 1, draw.batch), x, calls)
        unbiased, cost = anchor(F, x, draw.second)
        value = (1 - tau) * (previous.value + F.difference(x, previous.x, draw.batch)) + tau * unbiased
        return Estimate(value, x, calls + cost)

    def _memory(self, k: int) -> Real:
        return self.tau.memory(k) if isinstance(self.tau, HybridWeight) else (1 - self.tau(k)) ** 2

    def kappa(self, k: int, n: int | None) -> Real:
        return 1 - self._memory(k)

    def Theta(self, k: int, n: int | None) -> Real:
        b: Real = self.batch(k)
        return (2 if self.batch_hat is None else 1) * self._memory(k) / b

    def sigma2(self, k: int, n: int | None, variance: Real) -> Real:
        if k == 0:
            return anchor_variance(self.mega, k, n, variance)
        tau: Real = self.tau(k)
        b: Real = self.batch(k)
        if self.batch_hat is None:
            return 2 * tau**2 * variance / b
        return tau**2 * anchor_variance(self.batch_hat, k, n, variance)

    def expected_calls(self, k: int, n: int | None) -> Real:
        if k == 0:
            return anchor_calls(self.mega, k, n)
        b: Real = self.batch(k)
        return 2 * b + (0 if self.batch_hat is None else anchor_calls(self.batch_hat, k, n))


def hsgd_batch(ratio: Fraction, theta: Fraction) -> Fraction:
    """b before rounding. Corollary 24's proof needs 10β/(μΛθ), where its last lines have 3 for 10."""
    return 2 * ratio / theta


def hsgd_second_terms(A: Fraction, mu: Fraction, eps: Fraction) -> tuple[Fraction, ...]:
    """For b̂ in Corollary 24."""
    return 20 * (4 * A + mu) / (mu**2 * eps**2), 50 / (mu**2 * A * eps**2)


def hsgd_first_terms(A: Fraction, mu: Fraction, r: Fraction, eps: Fraction) -> tuple[Fraction, ...]:
    """For n₀ in Corollary 24."""
    return (13 * mu * r**2 / (A**2 * eps),)


def _weight(default_theta: Fraction, brief: Brief) -> HybridWeight:
    """Corollary 24's weight. Where a tau is given, only its θ is used, to size the batch."""
    mu, r = brief.mu, brief.r
    if formulas.t(-1, mu, r) < 1 and "tau" not in brief.given:
        raise InputError(f"HSGD's default tau needs r in [{show(1 + 1 / mu)}, inf), not {show(r)}")
    return HybridWeight(in_range("theta", brief.given.get("theta", default_theta), 0, 1, "(]"), mu, r)


class HSGDFamily(Family):
    name, kind = HSGD.name, HSGD
    noise_size, sum_noise, bad_kappa_mend = "batch_hat", "HSGD's second batch", "keep tau above 0"
    shift, cost_exponent, least_m = 5, 1 / 2, 1.01

    def keys(self) -> set[str]:
        return super().keys() | {"theta"}

    def build(self, defaults: Settings, given: Settings) -> Estimator:
        if "theta" in given and "tau" in given:
            raise InputError("theta cannot be given with tau")
        return super().build(defaults, {key: value for key, value in given.items() if key != "theta"})

    def settings(self, estimator: Estimator) -> Settings:
        settings = super().settings(estimator)
        if isinstance(settings["tau"], HybridWeight):
            settings["theta"] = settings.pop("tau").theta
        return settings

    def variants(self, batch: Any, anchor: Any, chance: Any, finite: bool) -> dict[str, Estimator]:
        ways: dict[str, Settings] = {"shared": {"mega": None if finite else anchor}}
        ways["independent"] = {"batch_hat": anchor, "mega": anchor}
        ways |= {"without-replacement": {"replace": False}} if finite else {}
        return {name: HSGD(batch=batch, tau=chance, **way) for name, way in ways.items()}

    def for_sum(self, n: int, ratio: Fraction, brief: Brief) -> tuple[Settings, Real]:
        sizes = self.for_expectation(Fraction(1, max(2, integer_root(n / ratio, 2))), ratio, brief)
        return sizes, 2 * sizes["batch"]

    def for_expectation(self, eps: Fraction, ratio: Fraction, brief: Brief) -> Settings:
        tau = _weight(eps, brief)
        return {"batch": math.ceil(hsgd_batch(ratio, tau.theta)), "tau": tau}

    def anchors(self, A: Fraction, eps: Fraction, brief: Brief) -> dict[str, tuple[Fraction, ...]]:
        return {"batch_hat": hsgd_second_terms(A, brief.mu, eps), "mega": hsgd_first_terms(A, brief.mu, brief.r, eps)}

    def as_in_experiments(self, n: int, brief: Brief) -> Settings:
        return {"batch": max(1, integer_root(n, 2) // 2), "tau": _weight(Fraction(1, n), brief)}

    def fast(self, b: int, n: int) -> Settings:
        return {"batch": b, "tau": Fraction(b, 4 * n)}

    def without_floor(self, n: int | None, growing: Any) -> Settings:
        return {"batch_hat": n} if n else {"batch_hat": growing, "mega": growing(0)}

    def peak(self, shape: Shape, n: int | None) -> float:
        return (shape.m - 1) / shape.b

    def calls(self, shape: Shape, n: int | None, K: float, room: float) -> float:
        mu, r, m, N = shape.mu, shape.r, shape.m, K + shape.r - 1
        later = 2.5 * mu * m * K * (1 + N / (2 * m) + N**2 / (12 * m**2))
        second = min(n or math.inf, 1 + later / (room * (1 if n else 1 - shape.first_share)))
        return (n or 1 + 5 * mu * m * r**2 / (room * shape.first_share)) + (K - 1) * (2 * shape.b + second)

    def shaped(self, shape: Shape, n: int | None, brief: Brief) -> Settings:
        return {"batch": round(shape.b), "mega": None if n else 1, "theta": short_decimal(1 / shape.m), "batch_hat": 1}

    def noise_shares(self, shape: Shape, n: int | None) -> dict[str, float]:
        return {"batch_hat": 1} if n else {"mega": shape.first_share, "batch_hat": 1 - shape.first_share}
