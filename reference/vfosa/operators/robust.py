"""Robust logistic regression with ambiguous features (Section 6.1)."""

from typing import Any

import numpy as np
from scipy import sparse

from vfosa.arrays import Array, blocks
from vfosa.linalg import spectral_norm
from vfosa.memory import require_memory
from vfosa.operators.base import FiniteSum
from vfosa.operators.linear import binary_labels, logistic_loss, logistic_slope
from vfosa.validation import finite_array, finite_matrix, non_negative, whole


class RobustLogistic(FiniteSum):
    """The saddle operator of mean_i Σ_j v_j ℓ(⟨X_ij, u⟩, y_i) at x = [u; v].

    ``X`` has shape (n, copies, features). The default L is the paper's ‖XᵀX‖/4 for the mean copy,
    with the factor 1/n that the mean over i requires.
    """

    caveat = "the robust logistic operator is not co-coercive: moving v alone changes F but ⟨Fx − Fy, x − y⟩ = 0"

    def __init__(self, X: Any, y: Any, *, L: float | None = None) -> None:
        self.X = np.ascontiguousarray(finite_array("X", X, (None, None, None)))
        self.n, self.copies, self.features = self.X.shape
        self.dim = self.features + self.copies
        self.y = binary_labels(y, self.n)
        self._set_L(spectral_norm(self.X.mean(axis=1)) ** 2 / (4 * self.n) if L is None else 0, L)

    @classmethod
    def from_nominal(cls, X: Any, y: Any, *, copies: int = 10, noise: float = 0.05, seed: int = 0) -> "RobustLogistic":
        """Make ``copies`` of each row of ``X``, each with normal noise of standard deviation ``noise``."""
        X = finite_matrix("X", X)
        n, features = X.shape
        copies, noise = whole("copies", copies), non_negative("noise", noise)
        require_memory(f"the {n:,} × {copies:,} × {features:,} tensor of features", n * (copies + 1) * features)
        rng = np.random.default_rng(whole("seed", seed, 0))
        tensor = np.empty((n, copies, features))
        for part in blocks(n, copies * features):
            nominal = X[part].toarray() if sparse.issparse(X) else X[part]
            tensor[part] = nominal[:, None] + noise * rng.standard_normal(tensor[part].shape)
        return cls(tensor, y, L=spectral_norm(X) ** 2 / (4 * n) or None)

    @property
    def code_length(self) -> int:
        return int(2 * self.copies)

    @property
    def row_entries(self) -> int:
        return int(self.copies * self.features)

    def gather(self, indices: Array) -> tuple[Array, Array]:
        rows = self.X.take(indices, axis=0).reshape(len(indices), -1, self.features)
        return rows, self.y[indices][:, :, None]

    def encode(self, rows: tuple[Array, Array], x: Array) -> Array:
        X, y = rows
        u, v = x[:, : self.features], x[:, self.features :]
        scores = (X @ u[:, :, None]).reshape(len(x), -1, self.copies)
        return np.concatenate([v[:, None] * logistic_slope(scores, y), -logistic_loss(scores, y)], axis=2)

    def decode(self, rows: tuple[Array, Array], codes: Array) -> Array:
        weights = codes[:, :, : self.copies].reshape(len(codes), 1, -1)
        return np.concatenate([(weights @ rows[0])[:, 0], codes[:, :, self.copies :].sum(axis=1)], axis=1)

    def __call__(self, x: Array) -> Array:
        total = np.zeros_like(x)
        for part in blocks(self.n, self.row_entries * len(x)):
            rows = self.X[part].reshape(1, -1, self.features), self.y[None, part, None]
            total += self.decode(rows, self.encode(rows, x))
        return total / self.n

    def loss(self, x: Array) -> float:
        """The loss of the worst copy, which is the maximum over v."""
        scores = (self.X.reshape(-1, self.features) @ x[: self.features]).reshape(self.n, self.copies)
        return float(logistic_loss(scores, self.y[:, None]).mean(axis=0).max())
