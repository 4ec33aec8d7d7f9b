"""Gradients of linear models, F_i x = ℓ′(⟨a_i, x⟩, y_i) a_i. Sparse data stays sparse."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from vfosa.operators.base import FiniteSum, as_curvatures
from vfosa.support.arrays import Array, blocks, squared_norm
from vfosa.support.validation import InputError, finite_array, finite_matrix, labels_of


def softplus(z: Array) -> Array:
    """log(1 + e^z), without overflow or cancellation."""
    return np.asarray(np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z))))


def binary_labels(y: Any, n: int) -> Array:
    """Labels as 0 and 1; the larger of the two values is class 1."""
    labels = finite_array("y", y, (n,))
    classes = np.unique(labels)
    if len(classes) != 2:
        listed = ", ".join(f"{value:g}" for value in classes[:10])
        raise InputError(f"logistic loss needs exactly two classes, but the labels have {len(classes)}: {listed}")
    return np.asarray(labels == classes[1], dtype=float)


def _by_row(X: Any, y: Any) -> Any:
    """``y`` as a vector. If both are pandas objects, their rows must be the same ones, in the same order."""
    rows, own = getattr(X, "index", None), getattr(y, "index", None)
    if rows is not None and hasattr(own, "equals") and len(own) == len(rows) and not own.equals(rows):  # type: ignore[arg-type, union-attr]
        raise InputError("X and y have different indices; align them with y.loc[X.index], or pass y.to_numpy()")
    column = not isinstance(y, list | tuple) or all(np.shape(entry) == (1,) for entry in y)
    return np.ma.ravel(y) if column and np.shape(y)[1:] == (1,) else y


def _numbered(y: Any) -> Any:
    """Words as numbers, in the order of the alphabet."""
    words: Any = (
        np.asarray(y, dtype=object).ravel() if getattr(getattr(y, "dtype", None), "kind", "O") in "OU" else np.empty(0)
    )
    if not any(isinstance(word, str) for word in words):
        return y
    if not all(isinstance(word, str) and word.strip() for word in words):
        raise InputError("y holds words, and also numbers or missing values")
    try:
        return words.astype(float)
    except ValueError:
        return np.unique([word.strip().casefold() for word in words], return_inverse=True)[1]


def squared_row_norms(X: Any) -> Array:
    return np.asarray(X.multiply(X).sum(axis=1)).ravel() if sparse.issparse(X) else squared_norm(X)


class Entries(NamedTuple):
    """The stored entries of some rows of a CSR matrix. For a mini-batch, SciPy's indexing costs more than its use."""

    rows: Array
    columns: Array
    """Each replicate has columns of its own, so that one product serves them all."""
    values: Array

    @classmethod
    def of(cls, X: Any, indices: Array) -> "Entries":
        ends = X.indptr.take(indices.ravel() + 1)
        lengths = ends - X.indptr.take(indices.ravel())
        rows = np.arange(indices.size).repeat(lengths)
        places = (ends - lengths.cumsum()).take(rows) + np.arange(len(rows))
        columns = X.indices.take(places).astype(np.intp)
        if len(indices) > 1:
            columns += rows // indices.shape[1] * X.shape[1]
        return cls(rows, columns, X.data.take(places))


class LinearModel(FiniteSum):
    """A loss of one score per row. If 0 ≤ ℓ″ ≤ ``curvature``, then L = curvature · max ‖a_i‖²."""

    curvature: float

    def __init__(self, X: Any, y: Any, *, L: float | None = None) -> None:
        self.X, self.labels = finite_matrix("X", X), labels_of(X)
        self.n, self.dim = self.X.shape
        self.y = finite_array("y", _by_row(X, y), (self.n,))
        self._squared_norms = squared_row_norms(self.X)
        self._set_L(self.curvature * float(self._squared_norms.max()), L)

    @abstractmethod
    def losses(self, scores: Array, y: Array) -> Array: ...

    @abstractmethod
    def slopes(self, scores: Array, y: Array) -> Array: ...

    @property
    def code_length(self) -> int:
        return 1

    @cached_property
    def row_entries(self) -> int:
        return int(1 + self.X.nnz // self.n) if sparse.issparse(self.X) else self.dim

    def gather(self, indices: Array) -> tuple[Any, Array]:
        if isinstance(self.X, np.ndarray):
            return self.X.take(indices, axis=0), self.y[indices]
        return Entries.of(self.X, indices), self.y[indices]

    def encode(self, rows: tuple[Any, Array], x: Array) -> Array:
        X, y = rows
        if isinstance(X, Entries):
            scores = np.bincount(X.rows, X.values * x.take(X.columns), y.size)
        else:
            scores = X @ x[:, :, None]
        return self.slopes(scores.reshape(y.shape), y)[:, :, None]

    def decode(self, rows: tuple[Any, Array], codes: Array) -> Array:
        X, _ = rows
        if isinstance(X, Entries):
            total = np.bincount(X.columns, X.values * codes.take(X.rows), len(codes) * self.dim)
        else:
            total = codes.transpose(0, 2, 1) @ X
        return total.reshape(len(codes), self.dim)

    def __call__(self, x: Array) -> Array:
        total = np.empty_like(x)
        for some in blocks(len(x), self.n):
            total[some] = (self.X.T @ self.slopes(self.X @ x[some].T, self.y[:, None])).T
        return total / self.n

    def curvatures(self) -> Array | None:
        return as_curvatures(squared_row_norms(self.X.T))

    def mean_square(self, codes: Array) -> Array:
        return np.asarray(codes[:, :, 0] ** 2 @ self._squared_norms / self.n)

    def loss(self, x: Array) -> float:
        return float(self.losses(self.X @ x, self.y).mean())


class LeastSquares(LinearModel):
    """The gradient of mean (⟨a_i, x⟩ − y_i)²/2, where the a_i are the rows of ``X``.

    Args:
        X: Dense or sparse, with a row for each component.
        y: The responses.
        L: In place of the computed constant of Assumption 1.2. If it is smaller, no run is guaranteed.

    Examples:
        >>> import vfosa
        >>> F = vfosa.operators.LeastSquares([[1, 1], [2, 1], [3, 1]], [3, 5, 7])
        >>> vfosa.solve(vfosa.Problem(F)).x.round(6).tolist()
        [2.0, 1.0]
    """

    curvature = 1.0

    def losses(self, scores: Array, y: Array) -> Array:
        return np.asarray((scores - y) ** 2 / 2)

    def slopes(self, scores: Array, y: Array) -> Array:
        return np.asarray(scores - y)


class Logistic(LinearModel):
    """The gradient of the mean logistic loss.

    Args:
        X: Dense or sparse, with a row for each component.
        y: Two numbers or two words. The larger, or the later in the alphabet, is class 1.
        L: In place of the computed constant of Assumption 1.2. If it is smaller, no run is guaranteed.

    Examples:
        >>> import vfosa
        >>> F = vfosa.operators.Logistic([[1], [1], [1]], ["yes", "yes", "no"])
        >>> vfosa.solve(vfosa.Problem(F)).x.round(4).tolist()  # ln 2
        [0.6931]
    """

    curvature = 0.25

    def __init__(self, X: Any, y: Any, *, L: float | None = None) -> None:
        super().__init__(X, _numbered(_by_row(X, y)), L=L)
        self.y = binary_labels(self.y, self.n)
        self.variance = float(self._squared_norms.mean())  # because |ℓ′| ≤ 1

    def losses(self, scores: Array, y: Array) -> Array:
        return softplus((1 - 2 * y) * scores)

    def slopes(self, scores: Array, y: Array) -> Array:
        signs = 1 - 2 * y  # expit(scores) − y would cancel to 0 where a row of class 1 is fitted well
        return np.asarray(signs * special.expit(signs * scores))
