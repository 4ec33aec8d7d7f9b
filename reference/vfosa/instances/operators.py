"""The two operators that exist only for generated instances."""

import math

import numpy as np

from vfosa.operators import FiniteSum, Operator
from vfosa.operators.batches import Batch
from vfosa.support.arrays import Array, Offset, squared_norm


class Scaled(FiniteSum):
    """F_i x = s_i Mx + q_i with mean s_i = 1. If M is 1/c-co-coercive, then L = c · mean s_i²."""

    def __init__(self, M: Array, scales: Array, q: Array, L: float) -> None:
        self.M, self.scales, self.q, self.L = M, scales, q, L
        self.n, self.dim = q.shape
        self._transposed, self._offset = M.T.copy(), Offset(q.mean(axis=0))

    def __call__(self, x: Array) -> Array:
        return np.asarray(x @ self._transposed + self._offset.like(x))

    def encode(self, rows: Array, x: Array) -> Array:
        return np.asarray(self.scales.take(rows)[:, :, None] * (x @ self._transposed)[:, None] + self.q.take(rows, 0))

    def difference(self, x: Array, y: Array, batch: Batch) -> Array:
        return np.asarray(self.scales.take(batch.data).mean(axis=1, keepdims=True) * ((x - y) @ self._transposed))

    def mean_square_difference(self, x: Array, y: Array) -> Array:
        return np.asarray((self.scales**2).mean() * squared_norm((x - y) @ self._transposed))


class Noisy(Operator):
    """F(x, ξ) = Mx + q + ζ·(a/2)·sin(Mx/a) + g, with a fair sign ζ and a normal vector g.

    A random matrix would have unbounded variance. This random part depends on x and is bounded: each
    of its two terms has variance at most σ²/2. If M is 1/c-co-coercive, the least L is 5c/4.
    A batch is stored as the means of ζ and g, whose laws are known, so any size costs the same.
    """

    GAIN = 0.5
    _LARGEST_BINOMIAL = 2**62

    def __init__(self, M: Array, q: Array, L: float, sigma: float) -> None:
        self.M, self.q, self.L, self.dim, self.variance = M, q, L, len(q), sigma**2
        self._deviation = sigma / math.sqrt(2 * self.dim)
        self._amplitude = self._deviation / self.GAIN
        self._transposed, self._offset = M.T.copy(), Offset(q)

    def _ripple(self, Mx: Array) -> Array:
        return np.asarray(self._deviation * np.sin(Mx / self._amplitude))

    def __call__(self, x: Array) -> Array:
        return np.asarray(x @ self._transposed + self._offset.like(x))

    def sample(self, rng: np.random.Generator, replicates: int, size: int, replace: bool = True) -> Batch:
        means = rng.standard_normal((replicates, 1 + self.dim)) / math.sqrt(size)
        means[:, 1:] *= self._deviation
        if size <= self._LARGEST_BINOMIAL:  # beyond it the normal law agrees to round-off
            means[:, 0] = (2 * rng.binomial(size, 0.5, replicates) - size) / size
        return Batch(size, means)

    def mean(self, x: Array, batch: Batch) -> Array:
        Mx = x @ self._transposed
        return np.asarray(Mx + self._offset.like(x) + batch.data[:, :1] * self._ripple(Mx) + batch.data[:, 1:])

    def combination(self, x: Array, y: Array, weight: float, batch: Batch) -> Array:
        Mx, My = x @ self._transposed, y @ self._transposed
        varying = Mx + weight * My + batch.data[:, :1] * (self._ripple(Mx) + weight * self._ripple(My))
        return np.asarray(
            varying if weight == -1 else varying + (1 + weight) * (self._offset.like(x) + batch.data[:, 1:])
        )

    def difference(self, x: Array, y: Array, batch: Batch) -> Array:
        return self.combination(x, y, -1, batch)

    def mean_square_difference(self, x: Array, y: Array) -> Array:
        Mx, My = x @ self._transposed, y @ self._transposed
        return np.asarray(squared_norm(Mx - My) + squared_norm(self._ripple(Mx) - self._ripple(My)))
