"""Operators from plain Python functions. Their L and σ are taken on trust."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from vfosa.operators.base import FiniteSum, Operator
from vfosa.operators.batches import LARGEST_DRAW, Batch
from vfosa.support.arrays import Array
from vfosa.support.callables import call_on_vector, require_callable
from vfosa.support.validation import InputError, non_negative, positive, whole

MONITORING_SAMPLES = 1000


class Function(FiniteSum):
    """Fx = ``function(x)``, or with ``n`` given, the mean of ``function(x, i)`` for i = 0, …, n − 1.

    Args:
        function: It takes a vector, and returns one of the same length.
        dim: That length.
        L: The constant of Assumption 1.2. If it is left out, it is estimated, and no run is guaranteed.
        n: The number of components.
        sigma: A bound σ with mean ‖F_i x − Fx‖² ≤ σ², which only estimators with σ_k > 0 need.

    Examples:
        >>> import vfosa
        >>> F = vfosa.operators.Function(lambda x, i: x - i, dim=1, n=5, L=1)
        >>> vfosa.solve(vfosa.Problem(F)).x.round(6).tolist()
        [2.0]
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        dim: int,
        L: float | None = None,
        n: int | None = None,
        sigma: float | None = None,
    ) -> None:
        require_callable("F", function)
        self._component = (lambda x, i: function(x)) if n is None else function
        self.n = 1 if n is None else whole("n", n)
        self.dim = whole("dim", dim)
        self.L = self._guessed_L() if L is None else positive("L", L)
        if L is None:
            self.caveat = f"L was not given, and {self.L:.3g} is only an estimate"
        if sigma is not None or self.n == 1:
            self.variance = non_negative("sigma", sigma or 0) ** 2

    def _guessed_L(self) -> float:
        """Twice the largest slope of some components, near the first of some points at which F is defined."""
        for place in (0, 1, 0.5 / self.dim, -1, 100):
            with np.errstate(all="ignore"), suppress(ArithmeticError, ValueError):
                if math.isfinite(slope := self._slope(np.full((1, self.dim), float(place)))):
                    return 2 * slope or 1.0
        self._slope(np.ones((1, self.dim)))  # if it raises, that is the cause
        raise InputError("L cannot be estimated, since F is NaN or infinite near 0, 1 and other simple points; give L")

    def _slope(self, x: Array) -> float:
        """By a few steps of the power method."""
        rng, slopes = np.random.default_rng(0), [0.0]
        length = float(abs(x[0, 0]) or 1) / 100
        for i in rng.permutation(self.n)[:16]:
            move, start = rng.standard_normal((1, self.dim)), self.encode(np.array([[i]]), x)[0]
            for _ in range(6):
                move = self.encode(np.array([[i]]), x + move * (length / (np.linalg.norm(move) or 1)))[0] - start
                slopes.append(float(np.linalg.norm(move)) / length)
        return float(np.max(slopes))

    def __call__(self, x: Array) -> Array:
        if self.n > 1:
            return super().__call__(x)
        return np.array([call_on_vector("F", self._component, point, 0) for point in x])

    def encode(self, rows: Array, x: Array) -> Array:
        return np.array(
            [
                [call_on_vector("F", self._component, point, int(i)) for i in indices]
                for point, indices in zip(x, rows, strict=True)
            ]
        )


class Stochastic(Operator):
    """Fx = E ``oracle(x, xi)`` with ``xi = sample(rng)``: the expectation setting.

    A batch is kept as a seed, so it can be evaluated at two points and takes no memory.

    Args:
        oracle: F(x, ξ), for one vector and one sample.
        sample: It must take all its randomness from the generator that it is given.
        dim: The length of x.
        L: The constant of Assumption 1.2.
        sigma: A bound σ with E‖F(x, ξ) − Fx‖² ≤ σ².
        mean: The function x ↦ Fx. Without it, residuals are only estimated, from 1,000 fixed samples that no
            stochastic estimator sees.

    Examples:
        >>> import vfosa
        >>> F = vfosa.operators.Stochastic(lambda x, xi: x - xi, lambda rng: rng.normal(3, 0.01), dim=1, L=1)
        >>> vfosa.solve(vfosa.Problem(F), batch=4, mega=20, iterations=100).x.round(1).tolist()
        [3.0]
    """

    def __init__(
        self,
        oracle: Callable[[Array, Any], Any],
        sample: Callable[[np.random.Generator], Any],
        *,
        dim: int,
        L: float,
        sigma: float | None = None,
        mean: Callable[[Array], Any] | None = None,
    ) -> None:
        require_callable("oracle", oracle)
        require_callable("sample", sample)
        self._oracle, self._sample, self._mean = oracle, sample, mean
        self.dim, self.L = whole("dim", dim), positive("L", L)
        self.variance = math.inf if sigma is None else non_negative("sigma", sigma) ** 2
        self.knows_mean = mean is not None

    def __call__(self, x: Array) -> Array:
        if self._mean is None:
            return self.mean(x, Batch(MONITORING_SAMPLES, np.zeros(len(x), dtype=int)))
        return np.array([call_on_vector("mean", self._mean, point) for point in x])

    def sample(self, rng: np.random.Generator, replicates: int, size: int, replace: bool = True) -> Batch:
        if size > LARGEST_DRAW:
            raise InputError(f"a batch of a Python oracle must be at most {LARGEST_DRAW:,}, not {size:,}")
        return Batch(size, rng.integers(1, 2**63, size=replicates))

    def mean(self, x: Array, batch: Batch) -> Array:
        total = np.zeros_like(x)
        for row, seed in enumerate(batch.data):
            rng = np.random.default_rng(seed)
            for _ in range(batch.size):
                total[row] += call_on_vector("oracle", self._oracle, x[row], self._sample(rng))
        return total / batch.size
