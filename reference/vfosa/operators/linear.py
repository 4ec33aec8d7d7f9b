"""Gradients of linear models, F_i x = ℓ′(⟨a_i, x⟩, y_i) a_i. Sparse data stays sparse."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy import sparse, special

from vfosa.arrays import Array, blocks, squared_norm
from vfosa.operators.base import FiniteSum
from vfosa.validation import InputError, finite_array, finite_matrix


def logistic_loss(scores: Array, labels: Array) -> Array:
    """log(1 + e^score) − label · score for labels 0 and 1, without overflow or cancellation."""
    return np.asarray(-special.log_expit((2 * labels - 1) * scores))


def logistic_slope(scores: Array, labels: Array) -> Array:
    return np.asarray(special.expit(scores) - labels)


def binary_labels(y: Any, n: int) -> Array:
    """Labels as 0 and 1; the larger of the two values is class 1."""
    labels = finite_array("y", y, (n,))
    classes = np.unique(labels)
    if len(classes) != 2:
        listed = ", ".join(f"{value:g}" for value in classes[:10])
        raise InputError(f"logistic loss needs exactly two classes, but the labels have {len(classes)}: {listed}")
    return np.asarray(labels == classes[1], dtype=float)


def squared_row_norms(X: Any) -> Array:
    return np.asarray(X.multiply(X).sum(axis=1)).ravel() if sparse.issparse(X) else squared_norm(X)


class LinearModel(FiniteSum):
    """A loss of one score per row. If 0 ≤ ℓ″ ≤ ``curvature``, then L = curvature · max ‖a_i‖²."""

    curvature: float

    def __init__(self, X: Any, y: Any, *, L: float | None = None) -> None:
        self.X = finite_matrix("X", X)
        self.n, self.dim = self.X.shape
        self.y = finite_array("y", y, (self.n,))
        self._squared_norms = squared_row_norms(self.X)
        self._set_L(self.curvature * float(self._squared_norms.max()), L)

    @abstractmethod
    def losses(self, scores: Array, y: Array) -> Array: ...

    @abstractmethod
    def slopes(self, scores: Array, y: Array) -> Array: ...

    @property
    def code_length(self) -> int:
        return 1

    @property
    def row_entries(self) -> int:
        return int(1 + self.X.nnz // self.n) if sparse.issparse(self.X) else self.dim

    def gather(self, indices: Array) -> tuple[Any, Array]:
        if not sparse.issparse(self.X):
            return self.X.take(indices, axis=0), self.y[indices]
        rows = self.X[indices.ravel()]
        if len(indices) > 1:
            # Each replicate gets columns of its own, so one sparse product serves them all.
            owner = np.repeat(np.arange(len(indices)), np.diff(rows.indptr[:: indices.shape[1]]))
            shape = (indices.size, len(indices) * self.dim)
            rows = sparse.csr_array((rows.data, rows.indices + owner * self.dim, rows.indptr), shape)
        return rows, self.y[indices]

    def encode(self, rows: tuple[Any, Array], x: Array) -> Array:
        X, y = rows
        scores = X @ x.ravel() if sparse.issparse(X) else X @ x[:, :, None]
        return self.slopes(scores.reshape(y.shape), y)[:, :, None]

    def decode(self, rows: tuple[Any, Array], codes: Array) -> Array:
        X, _ = rows
        total = X.T @ codes.ravel() if sparse.issparse(X) else codes.transpose(0, 2, 1) @ X
        return np.asarray(total).reshape(len(codes), self.dim)

    def __call__(self, x: Array) -> Array:
        total = np.empty_like(x)
        for some in blocks(len(x), self.n):
            total[some] = (self.X.T @ self.slopes(self.X @ x[some].T, self.y[:, None])).T
        return total / self.n

    def mean_square(self, codes: Array) -> Array:
        return np.asarray(codes[:, :, 0] ** 2 @ self._squared_norms / self.n)

    def loss(self, x: Array) -> float:
        return float(self.losses(self.X @ x, self.y).mean())


class LeastSquares(LinearModel):
    """The gradient of mean (⟨a_i, x⟩ − y_i)²/2, where the a_i are the rows of ``X``."""

    curvature = 1.0

    def losses(self, scores: Array, y: Array) -> Array:
        return np.asarray((scores - y) ** 2 / 2)

    def slopes(self, scores: Array, y: Array) -> Array:
        return np.asarray(scores - y)


class Logistic(LinearModel):
    """The gradient of the mean logistic loss. The larger of the two labels in ``y`` is class 1."""

    curvature = 0.25

    def __init__(self, X: Any, y: Any, *, L: float | None = None) -> None:
        super().__init__(X, y, L=L)
        self.y = binary_labels(self.y, self.n)
        self.variance = float(self._squared_norms.mean())  # because |ℓ′| ≤ 1

    def losses(self, scores: Array, y: Array) -> Array:
        return logistic_loss(scores, y)

    def slopes(self, scores: Array, y: Array) -> Array:
        return logistic_slope(scores, y)
