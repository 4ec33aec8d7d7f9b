"""What L-SVRG and L-SARAH share: a coin that now and then calls for a full or mega-batch."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from vfosa import formulas
from vfosa.estimators.base import Estimator, anchor_calls, anchor_variance, draw_anchor, validate_sampling
from vfosa.estimators.family import Brief, Family, Settings, Shape
from vfosa.estimators.sampling import Draw
from vfosa.estimators.sequences import Decaying, SequenceLike, decaying_total, probability
from vfosa.operators import Operator
from vfosa.support.arrays import Array
from vfosa.support.reals import Real, integer_root, short_decimal
from vfosa.support.validation import InputError, exact, whole


@dataclass(frozen=True, kw_only=True)
class Loopless(Estimator):
    batch: SequenceLike
    """b_k."""
    prob: SequenceLike
    """p_k, the chance of a refresh."""
    mega: SequenceLike = None
    """n_k, the size of a refresh; None for the full mean."""
    replace: bool = True
    batch_at_refresh: ClassVar[bool]
    """Whether a step that refreshes evaluates its batch too."""

    def __post_init__(self) -> None:
        self._read(batch=whole, prob=probability, mega=whole)

    def validate(self, n: int | None) -> None:
        validate_sampling(self.batch, self.replace, n)
        if n is None and self.mega is None:
            raise InputError("the expectation setting has no full mean, so a mega-batch size (mega) is needed")

    def draw(self, F: Operator, k: int, rng: np.random.Generator, replicates: int) -> Draw:
        if k == 0:
            return Draw(second=draw_anchor(F, self.mega, k, rng, replicates, self.replace))
        coin = rng.random(replicates) < float(self.prob(k))
        batch = F.sample(rng, replicates, self.batch(k), self.replace)
        wanted = self.mega is not None and coin.any()
        mega = draw_anchor(F, self.mega, k, rng, replicates, self.replace) if wanted else None
        return Draw(coin, batch, mega)

    def sigma2(self, k: int, n: int | None, variance: Real) -> Real:
        # Step 0 always takes a mega-batch, so the paper's factor p_0 does not belong there.
        return (self.prob(k) if k else 1) * anchor_variance(self.mega, k, n, variance)

    def expected_calls(self, k: int, n: int | None) -> Real:
        if k == 0:
            return anchor_calls(self.mega, k, n)
        p: Real = self.prob(k)
        b: Real = self.batch(k)
        return p * anchor_calls(self.mega, k, n) + 2 * b * (1 if self.batch_at_refresh else 1 - p)


@dataclass(frozen=True)
class Corollary:
    """The schedule of L-SARAH (``speed`` 1) or L-SVRG (``speed`` 2) for Γ = 5βm/μ.

    The paper's m is c_p n^ω for a finite sum (Corollaries 20 and 18), and 1/ε otherwise (23 and 22).
    """

    speed: int
    m: Fraction

    def batch(self, ratio: Fraction) -> Fraction:
        """b before rounding."""
        return ratio * self.m**self.speed

    def endless_prob(self, shift: Fraction) -> Decaying:
        return Decaying(self.speed / self.m, Fraction(2 * self.speed), shift)

    def final_prob(self) -> Fraction:
        return (self.speed + 1) / self.m

    def K0(self, shift: Fraction) -> Fraction:
        """K₀ before rounding: the last step at which p_k is above its final value."""
        return 2 * self.speed * self.m - shift

    def prob(self, shift: Fraction) -> Decaying:
        curve, until = self.endless_prob(shift), max(-1, math.floor(self.K0(shift)))
        return Decaying(curve.floor, curve.scale, shift, until, min(self.final_prob(), Fraction(1)))


def mega_terms(A: Fraction, mu: Fraction, r: Fraction, eps: Fraction) -> tuple[Fraction, ...]:
    """For the mega-batch of Corollaries 22 and 23."""
    return 80 * A / (mu**2 * eps**3), 40 / (mu * eps**3), 22 * mu * r**2 / (A**2 * eps)


class LooplessFamily(Family):
    speed: ClassVar[int]
    """p_k/κ_k."""
    noise_size, bad_kappa_mend = "mega", "let the batch shrink more slowly"
    _HEAD = 12

    def variants(self, batch: Any, anchor: Any, chance: Any, finite: bool) -> dict[str, Estimator]:
        ways: dict[str, Settings] = {"mega-batch": {"mega": anchor}}
        ways |= {"full": {}, "without-replacement": {"replace": False}} if finite else {}
        return {name: self.kind(batch=batch, prob=chance, **way) for name, way in ways.items()}

    def _least_m(self, brief: Brief) -> Fraction:
        """The least m that keeps every p_k at most 1, if r is large enough for there to be one."""
        room = 1 - 2 * self.speed / brief.shift
        return Fraction(max(self.speed + 1, self.speed / room if room > 0 else 0))

    def _sizes(self, m: Real, ratio: Fraction, brief: Brief) -> Settings:
        corollary = Corollary(self.speed, Fraction(m))
        return {"batch": math.ceil(corollary.batch(ratio)), "prob": corollary.prob(brief.shift)}

    def for_sum(self, n: int, ratio: Fraction, brief: Brief) -> tuple[Settings, Real]:
        # The corollaries leave c_p free. This m minimises the cost of a late step.
        best = integer_root((self.speed + 1) * n / (2 * self.speed * ratio), self.speed + 1)
        sizes = self._sizes(max(best, math.ceil(self._least_m(brief))), ratio, brief)
        return sizes, self.kind(**sizes).expected_calls(sizes["prob"].settled + 1, n)

    def as_in_corollary(self, n: int, ratio: Fraction, brief: Brief) -> Settings:
        return self._sizes(max(Fraction(integer_root(n, self.speed + 1)), self._least_m(brief)), ratio, brief)

    def for_expectation(self, eps: Fraction, ratio: Fraction, brief: Brief) -> Settings:
        corollary = Corollary(self.speed, 1 / eps)
        return {"batch": math.ceil(corollary.batch(ratio)), "prob": corollary.endless_prob(brief.shift)}

    def largest_eps(self, brief: Brief) -> Fraction:
        return 1 / self._least_m(brief)

    def anchors(self, A: Fraction, eps: Fraction, brief: Brief) -> dict[str, tuple[Fraction, ...]]:
        return {"mega": mega_terms(A, brief.mu, brief.r, eps)}

    def as_in_experiments(self, n: int, brief: Brief) -> Settings:
        degree = self.speed + 1
        root = exact("n", f"{n ** (1 / degree):.12g}")
        return {"batch": max(1, integer_root(n**self.speed, degree) // 2), "prob": 1 / (2 * root)}

    def fast(self, b: int, n: int) -> Settings:
        return {"batch": b, "prob": Fraction(b, n)}

    def without_floor(self, n: int | None, growing: Any) -> Settings:
        return {} if n else {"mega": growing}

    def Thetas(self, b: float, prob: Array) -> Array:
        raise NotImplementedError

    def peak(self, shape: Shape, n: int | None) -> float:
        speed, m = self.speed, shape.m
        prob = np.minimum(1, speed / m + 2 * speed / (np.arange(self._HEAD) + shape.shift))
        last = m if prob[-1] < 1 else max(m, formulas.least_gamma(self._HEAD - 1, shape.mu, shape.r, 1 / speed))
        return max(shape.peak(prob / speed, self.Thetas(shape.b, prob), last), m**speed / shape.b)

    def calls(self, shape: Shape, n: int | None, K: float, room: float) -> float:
        speed, mu, r, m, N = self.speed, shape.mu, shape.r, shape.m, K + shape.r - 1
        mega = n or 1 + (5 * mu * m * r**2 + 2.5 * speed * mu * ((N**3 - r**3) / 3 + m * (N**2 - r**2))) / room
        refreshes = decaying_total(speed / m, 2 * speed, shape.shift, math.ceil(K) - 1)
        return (1 + refreshes) * mega + 2 * shape.b * (K - refreshes * (not self.kind.batch_at_refresh))

    def shaped(self, shape: Shape, n: int | None, brief: Brief) -> Settings:
        shift = Fraction(math.floor(1000 * brief.shift), 1000)
        prob = Corollary(self.speed, 1 / short_decimal(1 / shape.m)).endless_prob(shift)
        return {"batch": round(shape.b), "mega": None if n else 1, "prob": prob}

    def noise_shares(self, shape: Shape, n: int | None) -> dict[str, float]:
        return {} if n else {"mega": 1}
