"""Deciding Theorem 12's two conditions on Γ_k, for all k.

Write Γ_k = (5β/μ)·γ_k. The condition on κ_k is then

    γ_{k−1} ≥ (w_k/w_{k−1}) · ((1 − κ_k) γ_k + 1)    for k ≥ 1,

whose right side grows with γ_k. So it has a least solution, and some Γ meets Γ_kΘ_k ≤ 2Λ exactly when
the least one does. Running the recursion backwards from bounds on a late γ_N encloses the least
solution up to N, and a rational function of k that solves the inequality bounds it from N on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from vfosa import formulas
from vfosa.estimators.base import Estimator, settings_of, unchecked
from vfosa.estimators.catalogue import family_of, is_built_in
from vfosa.estimators.sequences import HybridWeight, Sequence
from vfosa.guarantee.rational import K, Rational
from vfosa.methods.parameters import Parameters
from vfosa.support.reals import Number, Real

LONGEST_HEAD = 200_000
"""The most steps that are enclosed one by one."""
_LONGEST_SEARCH = 20_000
_LONGEST_EXACT = 3_000
_GRID = 2**100


def backward(parameters: Parameters[Number], k: int, kappa: Number, gamma: Number) -> Number:
    """The least γ_{k−1} that γ_k allows."""
    return parameters.w(k) / parameters.w(k - 1) * ((1 - kappa) * gamma + 1)


@dataclass(frozen=True)
class _Tail(Sequence):
    sequence: Sequence

    def __call__(self, k: Any) -> Real:
        return self.sequence(k) if isinstance(k, int) else self.sequence.tail(k)


def _shaping(estimator: Estimator) -> dict[str, Sequence]:
    """The sequences behind κ_k and Θ_k. The sizes of anchors enter σ_k alone."""
    anchors = ("mega", family_of(estimator).noise_size)
    return {key: s for key, s in settings_of(estimator).items() if isinstance(s, Sequence) and key not in anchors}


@dataclass(frozen=True)
class Finding:
    """Whether γ_kΘ_k stays within a budget."""

    holds: bool | None
    """None if that could not be decided."""
    first_k: int | None
    """The first step over budget. None for a failure means one that sets in too late to locate."""
    peak: Fraction
    """The largest γ_kΘ_k found, its limit included."""


class LeastGamma:
    """The least γ for an estimator. It needs w_0 > 0."""

    def __init__(self, parameters: Parameters[Fraction], estimator: Estimator, n: int | None, horizon: int) -> None:
        self._parameters, self._estimator, self._n = parameters, estimator, n
        self._kappas: list[Fraction] = []
        self._enclosures: dict[tuple[int, Any], list[Fraction]] = {}
        settled = [sequence.settled for sequence in _shaping(estimator).values()] if is_built_in(estimator) else [None]
        settles = None not in settled and all(index < LONGEST_HEAD for index in settled if index)
        self.horizon: int | None = None if settles else horizon
        """None if the findings hold for all k. Otherwise they hold for runs of at most this many steps."""
        self._start = 1 + max((index for index in settled if index), default=0) if settles else horizon

    def kappas(self, last: int) -> list[Fraction]:
        for k in range(len(self._kappas), last + 1):
            self._kappas.append(Fraction(self._estimator.kappa(k, self._n)))
        return self._kappas[: last + 1]

    def first_bad_kappa(self) -> int | None:
        """The first k ≥ 1 with κ_k outside (0, 1]. A built-in tail keeps the sign of its first value."""
        return next((k for k, kappa in enumerate(self.kappas(self._start)) if k and not 0 < kappa <= 1), None)

    @cached_property
    def _tail(self) -> tuple[Rational, Rational]:
        """κ_k and Θ_k for k ≥ ``_start``."""
        sequences = _shaping(self._estimator)
        late = unchecked(
            self._estimator, **{key: _Tail(s) for key, s in sequences.items() if not isinstance(s, HybridWeight)}
        )
        return Rational.of(late.kappa(K, self._n)), Rational.of(late.Theta(K, self._n))

    @cached_property
    def _candidates(self) -> list[tuple[Rational, Rational]]:
        """Guesses at γ_k for large k, each with the slack it leaves in the recursion."""
        parameters = self._parameters
        kappa: Any = self._tail[0]
        final = Fraction(kappa.limit())
        guesses: list[Callable[[Any], Any]] = [
            lambda k: Rational.of(1 / final),
            lambda k: parameters.w(k + 1) / parameters.w(k) / final,
            lambda k: formulas.least_gamma(k, parameters.mu, parameters.r, final),
        ]
        return [(guess(K), guess(K - 1) - backward(parameters, K, kappa, guess(K))) for guess in guesses]

    def _late_bounds(self, N: int) -> tuple[Fraction, Rational | None]:
        """A lower bound on γ_N, and an upper bound on γ_k for all k ≥ N if one is found."""
        if self.horizon is not None:
            return Fraction(0), Rational.of(0)  # a run that ends at step N needs no Γ_N
        lower = [guess(N) for guess, slack in self._candidates if (slack * -1).non_negative_from(N + 1)]
        upper = [guess for guess, slack in self._candidates if slack.non_negative_from(N + 1)]
        return max(lower, default=Fraction(0)), min(upper, key=lambda guess: guess(N), default=None)

    def _run_back(self, N: int, gamma: Fraction, rounding: Callable[[Fraction], int] | None) -> list[Fraction]:
        """γ_0, …, γ_N from γ_N. Rounding one way keeps the fractions short and the bound valid."""
        if (N, rounding) not in self._enclosures:
            gammas, kappas = [gamma], self.kappas(N)
            for k in range(N, 0, -1):
                gamma = backward(self._parameters, k, kappas[k], gamma)
                gamma = gamma if rounding is None else Fraction(rounding(gamma * _GRID), _GRID)
                gammas.append(gamma)
            self._enclosures[N, rounding] = gammas[::-1]
        return self._enclosures[N, rounding]

    def upper_values(self, last: int) -> list[Fraction]:
        """γ_0, …, γ_last of a solution that is the least one, or lies just above it."""
        N = max(last, self._start)
        upper = self._late_bounds(N)[1]
        return self._run_back(N, Fraction(0) if upper is None else upper(N), math.ceil)[: last + 1]

    def rounded_values(self, last: int) -> list[float]:
        """The same in floats, for a run to use. The recursion contracts, so round-off does not build up."""
        N, parameters = max(last, self._start), self._parameters.rounded()
        upper, kappas = self._late_bounds(N)[1], self.kappas(N)
        gammas = [0.0 if upper is None else float(upper(N))]
        for k in range(N, 0, -1):
            gammas.append(backward(parameters, k, float(kappas[k]), gammas[-1]))
        return gammas[::-1][: last + 1]

    def ceiling(self) -> Fraction:
        """An upper estimate of the largest γ_kΘ_k, for choosing a β that `within` can then confirm."""
        N = self._start + (50 if self.horizon is None else 0)
        head = (gamma * self._estimator.Theta(k, self._n) for k, gamma in enumerate(self.upper_values(N)))
        return max(self._limit, *(Fraction(load) for load in head))

    @property
    def _limit(self) -> Fraction:
        """Of γ_kΘ_k as k → ∞, or 0 if the steps end."""
        return Fraction(self._tail[1].limit() / self._tail[0].limit() if self.horizon is None else 0)

    def within(self, budget: Fraction, locate: bool = True) -> Finding:
        """Decide whether γ_kΘ_k ≤ ``budget`` for all k. Every κ_k must lie in (0, 1].

        Without ``locate``, a failure is reported as soon as it is certain, though its first k may not be.
        """
        N, limit = self._start, self._limit
        while True:
            Thetas = [Fraction(self._estimator.Theta(k, self._n)) for k in range(N + 1)]
            lower, upper = self._late_bounds(N)
            for down, up in [(math.floor, math.ceil), (None, None)][: 1 + (N <= _LONGEST_EXACT)]:
                low = [gamma * Theta for gamma, Theta in zip(self._run_back(N, lower, down), Thetas, strict=True)]
                peak, sure = max(limit, *low), _first_above(low, budget)
                if peak > budget and not locate:
                    return Finding(False, None, peak)
                if upper is None:
                    break
                high = [g * Theta for g, Theta in zip(self._run_back(N, upper(N), up), Thetas, strict=True)]
                possible = _first_above(high, budget)
                if sure is not None and sure == possible:
                    return Finding(False, sure, peak)
                if possible is None and self._tail_within(budget, upper, N):
                    return Finding(True, None, peak)
                if possible is None or lower != upper(N):
                    break  # rounding is not what keeps the bounds apart
            if self.horizon is not None or N >= _LONGEST_SEARCH:
                return Finding(False if peak > budget else None, sure, peak)
            N = min(4 * N + 16, _LONGEST_SEARCH)

    def _tail_within(self, budget: Fraction, upper: Rational, N: int) -> bool:
        return self.horizon is not None or (budget - upper * self._tail[1]).non_negative_from(N)


def _first_above(values: list[Fraction], budget: Fraction) -> int | None:
    return next((k for k, value in enumerate(values) if value > budget), None)
