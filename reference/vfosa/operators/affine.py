"""Affine finite sums, F_i x = A_i x + q_i."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from vfosa.operators.base import FiniteSum, as_curvatures
from vfosa.operators.batches import Batch
from vfosa.operators.compiled.loading import compiled
from vfosa.support.arrays import Array, Offset, blocks, inner, squared_norm
from vfosa.support.linalg import least_constant
from vfosa.support.validation import InputError, finite_array, labels_of, require_same_order

_CACHE_ENTRIES = 2**14
"""Blocks of this many floats stay in the processor's cache from one operation to the next."""
_MANY_REPLICATES, _MANY_COMPONENTS, _SMALL_DIM = 64, 16, 64
"""A compiled loop pays for its loading from the first two on, and beats BLAS up to this dimension."""


def _dense(A: Any) -> Any:
    if sparse.issparse(A):
        return A.toarray()
    return [_dense(part) for part in A] if isinstance(A, list | tuple) and any(map(sparse.issparse, A)) else A


class Affine(FiniteSum):
    """F_i x = A_i x + q_i. The least L is the top generalised eigenvalue of (mean A_iᵀA_i, sym Ā).

    Args:
        A: Of shape (n, dim, dim), or one (dim, dim) matrix. Sparse ones are made dense.
        q: Of shape (n, dim), or one vector for all; 0 by default.
        L: In place of the computed constant of Assumption 1.2. If it is smaller, no run is guaranteed.

    Examples:
        >>> import numpy as np, vfosa
        >>> F = vfosa.operators.Affine([[2, 0], [0, 1]], [1, 1])
        >>> F(np.ones((1, 2))).tolist(), round(F.L, 6)
        ([[3.0, 2.0]], 2.0)
    """

    def __init__(self, A: Any, q: Any = None, *, L: float | None = None) -> None:
        self.labels = labels_of(A) or labels_of(q)
        require_same_order("q", labels_of(q), "A", self.labels)
        require_same_order("the index of A", labels_of(getattr(A, "T", None)), "its columns", self.labels)
        A = finite_array("A", _dense(A))
        if A.ndim not in (2, 3) or A.shape[-1] != A.shape[-2]:
            raise InputError(f"A must have shape (n, dim, dim) or (dim, dim), not {A.shape}")
        self._transposed = A.reshape(-1, *A.shape[-2:]).transpose(0, 2, 1).copy()
        self.A: Array = self._transposed.transpose(0, 2, 1)
        self.n, self.dim = self.A.shape[:2]
        q = np.zeros(self.dim) if q is None else finite_array("q", q)
        if q.shape not in ((self.n, self.dim), (self.dim,)):
            raise InputError(f"q must have shape {(self.n, self.dim)} or {(self.dim,)}, not {q.shape}")
        self.q: Array = np.broadcast_to(q, (self.n, self.dim)).copy()
        self.A_mean: Array = self.A.mean(axis=0)
        self.q_mean: Array = self.q.mean(axis=0)
        self._mean_transposed, self._offset = self.A_mean.T.copy(), Offset(self.q_mean)
        stacked = self.A.reshape(-1, self.dim)
        self._second_moment = stacked.T @ stacked / self.n
        least = least_constant(self.A_mean, self._second_moment)
        if math.isinf(least):
            self.caveat = "F is not co-coercive on average: no L satisfies Assumption 1.2"
            least = math.sqrt(np.linalg.eigvalsh(self._second_moment)[-1])
        self._set_L(least, L)
        if (self.A[0] == self.A).all():
            self.variance = float(squared_norm(self.q - self.q_mean).mean())

    def __call__(self, x: Array) -> Array:
        value: Array = np.dot(x, self._mean_transposed)
        value += self._offset.like(value)
        return value

    def curvatures(self) -> Array | None:
        return None if self.caveat else as_curvatures(self.A_mean.diagonal())

    def encode(self, rows: Array, x: Array) -> Array:
        return np.asarray(self._images(x, rows).transpose(1, 0, 2) + self.q.take(rows, axis=0))

    def mean(self, x: Array, batch: Batch) -> Array:
        return self.combination(x, x, 0, batch)

    def difference(self, x: Array, y: Array, batch: Batch) -> Array:
        return self.combination(x, y, -1, batch)

    def combination(self, x: Array, y: Array, weight: float, batch: Batch) -> Array:
        if x.shape == y.shape and (loop := self._loop("affine_combination", x, batch)):
            return np.asarray(loop(self._transposed, self.q, x, y, float(weight), batch.data))
        if weight == -1:
            return self._batch_mean(x - y, batch, None)
        return (
            self._batch_mean(x + weight * y, batch, (1 + weight) * self.q)
            if weight
            else self._batch_mean(x, batch, self.q)
        )

    def compare(self, x: Array, batch: Batch, stored: Array, repeats: bool) -> tuple[Array, Array, Array]:
        if stored.shape == (*batch.data.shape, self.dim) and (loop := self._loop("affine_comparison", x, batch)):
            return tuple(loop(self._transposed, self.q, x, batch.data, stored))
        return super().compare(x, batch, stored, repeats)

    def _loop(self, name: str, x: Array, batch: Batch) -> Any:
        fits = x.shape == (len(batch.data), self.dim) and x.dtype == np.float64
        pays = len(x) >= _MANY_REPLICATES and self.n >= _MANY_COMPONENTS and self.dim <= _SMALL_DIM
        return fits and pays and compiled(name, self.dim)

    def mean_square_difference(self, x: Array, y: Array) -> Array:
        return inner((x - y) @ self._second_moment, x - y)

    def _batch_mean(self, x: Array, batch: Batch, q: Array | None) -> Array:
        total = np.zeros_like(x)
        if len(x) > 1 and self.n <= 4 * batch.size:
            # Batches this large are summed faster by one product of their counts with all n matrices.
            for some in blocks(len(x), max(self.n, self.dim**2), _CACHE_ENTRIES):
                counts = _counts(batch.data[some], self.n)
                sums = (counts @ self._transposed.reshape(self.n, -1)).reshape(-1, self.dim, self.dim)
                total[some] = (x[some, None] @ sums)[:, 0] + (0 if q is None else counts @ q)
        else:
            for some, part in self.pieces(batch, _CACHE_ENTRIES):
                indices = batch.data[some, part]
                total[some] += self._images(x[some], indices).sum(axis=0)
                if q is not None:
                    total[some] += q.take(indices.T, axis=0).sum(axis=0)
        return total / batch.size

    def _images(self, x: Array, indices: Array) -> Array:
        """A_i x for each replicate's x and each index i of its batch, with shape (b, replicates, dim)."""
        if indices.size <= self.n:
            parts = blocks(indices.shape[1], len(x) * self.dim**2)
            return np.concatenate([(x[:, None] @ self._transposed[indices.T[part]])[:, :, 0] for part in parts])
        # Line up the points that want each matrix, so that it is applied to all of them in one product.
        wanted = indices.T.ravel()
        order = np.argsort(wanted.astype(np.min_scalar_type(self.n)), kind="stable")
        counts = np.bincount(wanted, minlength=self.n)
        depth = counts.max()
        padding = np.arange(self.n) * depth - (counts.cumsum() - counts)
        places, owners = np.empty_like(order), np.zeros(self.n * depth, dtype=np.intp)
        places[order] = np.arange(wanted.size) + padding.repeat(counts)
        places = places.reshape(-1, len(x))
        owners[places] = np.arange(len(x))
        images = x.take(owners, axis=0).reshape(self.n, depth, self.dim) @ self._transposed
        return np.asarray(images.reshape(-1, self.dim).take(places, axis=0))


def _counts(indices: Array, n: int) -> Array:
    """How often each index below ``n`` occurs in each row."""
    cells = (indices + n * np.arange(len(indices))[:, None]).ravel()
    return np.bincount(cells, np.ones(cells.size), len(indices) * n).reshape(-1, n)
