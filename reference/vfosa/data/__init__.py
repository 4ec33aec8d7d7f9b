"""Reading data files, and preparing features as the paper does."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from vfosa.arrays import Array
from vfosa.data.libsvm import WIDEST, parse_libsvm
from vfosa.data.text import read_text
from vfosa.validation import finite_matrix, whole

__all__ = ["load", "prepare"]


def load(path: str | PathLike[str], *, width: int | None = None) -> tuple[Any, Array]:
    """Features and labels from a LIBSVM file. ``width`` adds features that no row uses."""
    width = None if width is None else whole("width", width, 1, WIDEST)
    return parse_libsvm(read_text(Path(path)), path, width)


def prepare(X: Any) -> Any:
    """Scale each row to unit norm, leaving zero rows as they are, and append a column of ones."""
    X = finite_matrix("X", X)
    ones = np.ones((X.shape[0], 1))
    if not sparse.issparse(X):
        norms = np.hypot.reduce(X, axis=1, keepdims=True, initial=0.0)
        return np.hstack([X / np.where(norms > 0, norms, 1), ones])
    X.eliminate_zeros()
    counts = np.diff(X.indptr)
    norms = np.hypot.reduceat(np.abs(X.data), X.indptr[:-1][counts > 0])
    X.data = X.data / np.repeat(norms, counts[counts > 0])
    return sparse.hstack([X, sparse.csr_array(ones)], format="csr")
