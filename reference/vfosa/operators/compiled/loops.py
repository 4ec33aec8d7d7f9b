"""Each function gives a loop for fixed sizes. The caller checks shapes, and the loop checks its indices."""

import math
from typing import Any

import numpy as np
from numpy import uint64

from vfosa.operators.compiled.instructions import add_product, prefetch
from vfosa.support.arrays import Array

_OUT_OF_RANGE = "a batch holds an index that is out of range"


def affine_combination(dim: int) -> Any:
    def loop(transposed: Array, q: Array, x: Array, y: Array, weight: float, indices: Array) -> Array:
        """The mean over each row of ``indices`` of A_i (x + weight·y) + (1 + weight) q_i."""
        replicates, b = indices.shape
        means, points = np.zeros((replicates, dim)), np.empty((replicates, dim))
        for r in range(replicates):
            for c in range(dim):
                points[r, c] = (x[r, c] + weight * y[r, c]) * (1 / b)
        for r in range(replicates):
            for place in range(b):
                i = indices[r, place]
                if uint64(i) >= uint64(len(q)):
                    raise IndexError(_OUT_OF_RANGE)
                add_product(dim, means, r * dim, transposed, i * dim * dim, points, r * dim)
        for r in range(replicates if weight != -1 else 0):
            for c in range(dim):
                total = 0.0
                for place in range(b):
                    total += q[uint64(indices[r, place]), c]
                means[r, c] += (1 + weight) / b * total
        return means

    return loop


def affine_comparison(dim: int) -> Any:
    def loop(transposed: Array, q: Array, x: Array, indices: Array, stored: Array) -> tuple[Array, Array, Array]:
        """As `FiniteSum.compare`."""
        replicates, b = indices.shape
        codes, points = np.empty((replicates, b, dim)), np.ascontiguousarray(x)
        change, distinct, last_seen_by = np.zeros(x.shape), np.zeros(x.shape), np.full(len(q), -1)
        for r in range(replicates):
            for place in range(b):
                i = uint64(indices[r, place])
                if i >= uint64(len(q)):
                    raise IndexError(_OUT_OF_RANGE)
                for c in range(dim):
                    codes[r, place, c] = q[i, c]
            for place in range(b):
                add_product(
                    dim, codes, (r * b + place) * dim, transposed, indices[r, place] * dim * dim, points, r * dim
                )
            for place in range(b):
                i = uint64(indices[r, place])
                is_first = 1.0 if last_seen_by[i] != r else 0.0
                last_seen_by[i] = r
                for c in range(dim):
                    difference = codes[r, place, c] - stored[r, place, c]
                    change[r, c] += difference
                    distinct[r, c] += is_first * difference
        return codes, change, distinct

    return loop


def robust_sum(copies: int, features: int) -> Any:
    def loop(X: Array, signs: Array, points: Array, weights: Array, indices: Array) -> Array:
        """Σ weights[p] · F_i points[p] over the ``indices``. ``X`` is flat. The next row is fetched meanwhile."""
        u, v = points[:, :features].astype(X.dtype), points[:, features:]
        total, scores = np.zeros(features + copies), np.empty((len(points), copies))
        for place, i in enumerate(indices):
            if uint64(i) >= uint64(len(signs)):
                raise IndexError(_OUT_OF_RANGE)
            coming = indices[min(place + 1, len(indices) - 1)]
            for p in range(len(points)):
                for j in range(copies):
                    score = X.dtype.type(0)
                    for c in range(features):
                        score += X[uint64((i * copies + j) * features + c)] * u[p, c]
                    scores[p, j] = signs[i, 0] * score
            for j in range(copies):
                for c in range(0, features, 8):
                    prefetch(X, (coming * copies + j) * features + c)
                slope = 0.0
                for p in range(len(points)):
                    against = scores[p, j]
                    small = math.exp(-abs(against))
                    slope += weights[p] * v[p, j] * (1.0 if against > 0 else small) / (1 + small)
                    total[features + j] -= weights[p] * (max(against, 0.0) + math.log1p(small))
                slope *= signs[i, 0]
                for c in range(features):
                    total[c] += slope * X[uint64((i * copies + j) * features + c)]
        return total

    return loop
