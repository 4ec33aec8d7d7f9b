"""Robust logistic regression with ambiguous features (Section 6.1)."""

import math
import threading
from typing import Any

import numpy as np
from scipy import sparse

from vfosa.operators.base import FiniteSum
from vfosa.operators.batches import Batch
from vfosa.operators.compiled.loading import compiled
from vfosa.operators.linear import binary_labels, softplus
from vfosa.support.arrays import Array, blocks
from vfosa.support.linalg import spectral_norm
from vfosa.support.memory import require_memory
from vfosa.support.validation import finite_array, finite_matrix, non_negative, whole

_CACHE_BYTES = 2**21
"""Rows are used in blocks of this size, so that each is fetched from memory once for all its products."""
_LARGE = 2**20
"""From this many entries on, a compiled loop pays for its loading."""
_scratch = threading.local()


def _buffer(shape: tuple[int, ...], dtype: Any) -> Array:
    """An array that is valid until the next call. A fresh one of this size would be paged in every time."""
    size = math.prod(shape) * dtype.itemsize
    if len(getattr(_scratch, "bytes", ())) < size:
        _scratch.bytes = np.empty(size, dtype=np.uint8)
    return np.ndarray(shape, dtype, _scratch.bytes)


class RobustLogistic(FiniteSum):
    """The saddle operator of mean_i Σ_j v_j ℓ(⟨X_ij, u⟩, y_i) at x = [u; v].

    Args:
        X: Of shape (n, copies, features). If it is float32 it stays so, and only its products are rounded.
        y: The labels, of two classes.
        L: By default the paper's ‖XᵀX‖/4 for the mean copy, with the factor 1/n that the mean over i requires.

    Examples:
        >>> import numpy as np, vfosa
        >>> F = vfosa.operators.RobustLogistic(np.ones((2, 1, 1)), [0, 1])
        >>> F(np.array([[0.0, 1.0]])).round(4).tolist()  # the slope in u, and minus the loss ln 2
        [[0.0, -0.6931]]
    """

    monotone = False
    caveat = "the robust logistic operator is not co-coercive: moving v alone changes F but ⟨Fx − Fy, x − y⟩ = 0"

    def __init__(self, X: Any, y: Any, *, L: float | None = None) -> None:
        self.X = np.ascontiguousarray(finite_array("X", X, (None, None, None), keep_single=True))
        self.n, self.copies, self.features = self.X.shape
        self.dim = self.features + self.copies
        self.y = binary_labels(y, self.n)
        self._signs = (1 - 2 * self.y)[:, None].repeat(self.copies, axis=1).astype(self.X.dtype)
        self._set_L(spectral_norm(self.X.mean(axis=1, dtype=float)) ** 2 / (4 * self.n) if L is None else 0, L)

    @classmethod
    def from_nominal(
        cls, X: Any, y: Any, *, copies: int = 10, noise: float = 0.05, seed: int = 0, float32: bool = False
    ) -> "RobustLogistic":
        """Make noisy copies of each row, as Section 6.1 does.

        Args:
            X: Dense or sparse features.
            y: The labels.
            copies: How many of each row.
            noise: The standard deviation in each entry.
            seed: Of the noise.
            float32: Whether to store the copies in half the memory.

        Returns:
            The operator.

        Examples:
            >>> import numpy as np, vfosa
            >>> vfosa.operators.RobustLogistic.from_nominal(np.eye(4), [0, 1, 0, 1], copies=3).X.shape
            (4, 3, 4)
        """
        X, dtype = finite_matrix("X", X), np.dtype(np.float32 if float32 else float)
        n, features = X.shape
        copies, noise = whole("copies", copies), non_negative("noise", noise)
        what = f"the {n:,} × {copies:,} × {features:,} tensor of features in {dtype}"
        require_memory(what, n * copies * features * dtype.itemsize // 8)
        L, y = spectral_norm(X) ** 2 / (4 * n), binary_labels(y, n)
        rng = np.random.default_rng(whole("seed", seed, 0))
        tensor = np.empty((n, copies, features), dtype)
        for part in blocks(n, copies * features, 2**16):
            nominal = X[part].toarray() if sparse.issparse(X) else X[part]
            tensor[part] = nominal[:, None] + noise * rng.standard_normal(tensor[part].shape)
        return cls(tensor, y, L=L or None)

    @property
    def code_length(self) -> int:
        return int(2 * self.copies)

    @property
    def row_entries(self) -> int:
        return int(self.copies * self.features)

    def pieces(self, batch: Batch, limit: int = 0) -> list[tuple[slice, slice]]:
        return super().pieces(batch, _CACHE_BYTES // self.X.itemsize)

    def gather(self, indices: Array) -> tuple[Array, Array]:
        signs = self._signs.take(indices, axis=0)  # this checks the indices; a check below would copy the rows twice
        rows = self.X.take(indices, axis=0, out=_buffer(indices.shape + self.X.shape[1:], self.X.dtype), mode="wrap")
        return rows.reshape(len(indices), -1, self.features), signs

    def encode(self, rows: tuple[Array, Array], x: Array) -> Array:
        """``x`` may have a further leading axis, for several points on the same rows."""
        X, signs = rows
        u, v = x[..., : self.features, None].astype(X.dtype), x[..., None, self.features :]
        against = np.multiply(signs, (X @ u).reshape(*x.shape[:-1], -1, self.copies), dtype=float)
        losses = softplus(against)
        return np.concatenate([signs * np.exp(against - losses) * v, -losses], axis=-1)

    def decode(self, rows: tuple[Array, Array], codes: Array) -> Array:
        weights = codes[:, :, : self.copies].astype(self.X.dtype).reshape(len(codes), 1, -1)
        return np.concatenate([(weights @ rows[0])[:, 0], np.ones(codes.shape[1]) @ codes[:, :, self.copies :]], axis=1)

    def difference(self, x: Array, y: Array, batch: Batch) -> Array:
        return self.combination(x, y, -1, batch)

    def combination(self, x: Array, y: Array, weight: float, batch: Batch) -> Array:
        total, both = np.zeros_like(x), np.array([x, y])
        if (sums := self._compiled_sums(both, (1, weight), batch)) is not None:
            return sums / batch.size
        for some, part in self.pieces(batch):
            rows = self.gather(batch.data[some, part])
            at_x, at_y = self.encode(rows, both[:, some])
            total[some] += self.decode(rows, at_x + weight * at_y)
        return total / batch.size

    def __call__(self, x: Array) -> Array:
        if (sums := self._compiled_sums(x[None], (1,), self.everything(len(x)))) is not None:
            return sums / self.n
        total = np.zeros_like(x)
        for part in blocks(self.n, self.row_entries, _CACHE_BYTES // self.X.itemsize):
            rows = self.X[part].reshape(1, -1, self.features), self._signs[None, part]
            total += self.decode(rows, self.encode(rows, x))
        return total / self.n

    def _compiled_sums(self, points: Array, weights: tuple[float, ...], batch: Batch) -> Array | None:
        fits = points.shape[1:] == (1, self.dim) and len(batch.data) == 1 and self.X.size >= _LARGE
        if not (fits and (loop := compiled("robust_sum", self.copies, self.features))):
            return None
        at, indices = points[:, 0].astype(float), batch.data[0].copy()
        return np.asarray(loop(self.X.ravel(), self._signs, at, np.array(weights, float), indices)[None])

    def loss(self, x: Array) -> float:
        """The loss of the worst copy, which is the maximum over v."""
        return float(-self(x[None])[0, self.features :].min())
