"""All that schedules, conditions, plans and harnesses ask about a kind of estimator.

Each built-in estimator answers in its own file, with a subclass of `Family`. Batch sizes are rounded up, since
rounding down breaks Γ_kΘ_k ≤ Λ. The certified sizes meet the conditions of Theorems 12 and 14 on Γ_k, and
`vfosa prove` holds the proofs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, ClassVar, TypeAlias

import numpy as np

from vfosa import formulas
from vfosa.estimators.base import Estimator, settings_of
from vfosa.support.arrays import Array
from vfosa.support.reals import Real
from vfosa.support.validation import InputError

Settings: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Brief:
    """What a schedule tells a family when it asks for sizes."""

    mu: Fraction
    r: Fraction
    given: Mapping[str, Any]
    """The user's overrides."""

    @property
    def shift(self) -> Fraction:
        """r − 1 − 1/μ, so that the paper's μ/(μ(k + r − 1) − 1) is 1/(k + shift)."""
        return max(Fraction(1), self.r - 1 - 1 / self.mu)


@dataclass(frozen=True)
class Shape:
    """A point of the planner's search."""

    mu: float
    r: float
    m: float
    """The typical number of steps over which an error is forgotten."""
    b: float
    """The batch size; for SAGA, the pace at which it falls."""
    noise_share: float
    """The part of ε² left for E₀² + B_K."""
    first_share: float
    """The part of that which goes to the first batch."""

    @property
    def shift(self) -> float:
        return self.r - 1 - 1 / self.mu

    def peak(self, kappas: Array, Thetas: Array, last_gamma: float) -> float:
        """The largest γ_kΘ_k over the steps given, where Γ_k = 5βγ_k/μ is the least that the last γ allows."""
        ks: Any = np.arange(len(kappas))
        weights, gamma = np.asarray(formulas.w(ks, self.mu, self.r)).tolist(), last_gamma
        peak = gamma * Thetas[-1]
        for k in range(len(kappas) - 1, 0, -1):
            gamma = weights[k] / weights[k - 1] * ((1 - kappas[k]) * gamma + 1)
            peak = max(peak, gamma * Thetas[k - 1])
        return float(peak)


class Family:
    """The answers here are those for an estimator of which nothing more is known: a user's own."""

    name: str = "custom"
    """What users type."""
    kind: ClassVar[type[Any]] = Estimator
    deterministic: ClassVar[bool] = False
    needs_finite_sum: ClassVar[bool] = False
    keeps_table: ClassVar[bool] = False
    """Whether it stores something for each component."""
    noise_size: ClassVar[str | None] = None
    """The setting that σ_k² is inversely proportional to at late steps."""
    sum_noise: ClassVar[str | None] = None
    """Its name in words, if σ_k > 0 by default even on a finite sum."""
    bad_kappa_mend: ClassVar[str] = "keep κ_k in (0, 1]"
    sound: bool = True
    """False for a form that is kept only to be refuted."""
    repair: str | None = None
    """The name of the sound form."""
    planned: bool = True
    """Whether `plan` offers it."""

    # Its settings

    def keys(self) -> set[str]:
        return {field.name for field in fields(self.kind)}

    def build(self, defaults: Settings, given: Settings) -> Estimator:
        for key in sorted(given.keys() - self.keys()):
            raise InputError(f"{key} is no setting of {self.name}")
        estimator: Estimator = self.kind(**{**defaults, **given})
        return estimator

    def has(self, estimator: Estimator) -> bool:
        return isinstance(estimator, self.kind)

    def settings(self, estimator: Estimator) -> Settings:
        """What `build` needs to make ``estimator`` again."""
        return settings_of(estimator)

    def without_replacement(self, estimator: Estimator) -> bool:
        """Whether its `batch` is a sequence that must stay at or below n."""
        return self.kind is not Estimator and settings_of(estimator).get("replace") is False

    def variants(self, batch: Any, anchor: Any, chance: Any, finite: bool) -> dict[str, Estimator]:
        """Its ways of drawing, with these batches, mega-batches and probabilities or weights, for `vfosa vr`."""
        raise NotImplementedError

    # Its default sizes. ``ratio`` is 5β/(μΛ).

    shift: ClassVar[int] = 1
    """The certified r − 1 − 1/μ, large enough that p_0 < 1 and b_0 ≤ n."""
    cost_exponent: ClassVar[float] = 1.0
    """A late certified step costs about n to this power."""

    def for_sum(self, n: int, ratio: Fraction, brief: Brief) -> tuple[Settings, Real]:
        """The certified sizes of Corollaries 18–21, and the expected oracle calls of a late step."""
        return {}, n

    def as_in_corollary(self, n: int, ratio: Fraction, brief: Brief) -> Settings:
        """What changes in `for_sum` if the corollary's free constant c_p is left at 1."""
        return {}

    def for_expectation(self, eps: Fraction, ratio: Fraction, brief: Brief) -> Settings:
        """The certified sizes of Corollaries 22–24, but for those in `anchors`."""
        return {}

    def largest_eps(self, brief: Brief) -> Fraction:
        return Fraction(1, 2)

    def anchors(self, A: Fraction, eps: Fraction, brief: Brief) -> dict[str, tuple[Fraction, ...]]:
        """For an accuracy ε and A ≥ √2·Ψ₀: each of these sizes is the largest of its terms, times σ²."""
        return {}

    def as_in_experiments(self, n: int, brief: Brief) -> Settings:
        """The sizes of Section 6."""
        return {}

    def fast(self, b: int, n: int) -> Settings:
        return {}

    def without_floor(self, n: int | None, growing: Any) -> Settings:
        """What makes B_∞ finite, given a sequence that grows as k⁴."""
        return {}

    # How a plan shapes it. The search works in floats and is not trusted: its result is decided exactly.

    least_m: ClassVar[float] = 1

    def starts(self, size: float) -> list[tuple[float, float]]:
        """Values of log m and log b to search from, where ``size`` is log n."""
        return [(size / 2, size / 2 + 1), (size / 3, 2 * size / 3 + 1), (0.5, 1.0)]

    def peak(self, shape: Shape, n: int | None) -> float:
        """The largest γ_kΘ_k."""
        return 0.0

    def calls(self, shape: Shape, n: int | None, K: float, room: float) -> float:
        """The expected calls of K steps, with anchors so large that (E₀² + B_K)/σ² fits into ``room``."""
        return K * (n or 1)

    def shaped(self, shape: Shape, n: int | None, brief: Brief) -> Settings:
        """The shape in integers and short decimals, with sizes of 1 where the noise will decide them."""
        return {}

    def noise_shares(self, shape: Shape, n: int | None) -> dict[str, float]:
        """The sizes that the noise decides, each with its share of E₀² + B_K."""
        return {}
