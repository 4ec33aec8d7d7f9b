"""The linear model that `vfosa solve` fits: how its features are prepared, and its coefficients by name."""

import csv
import io
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from vfosa import InputError, data
from vfosa.support.arrays import Array
from vfosa.support.validation import one_of, whole

HEADER = "name,coefficient"


@dataclass(frozen=True)
class Features:
    X: Any
    """With a last column of ones."""
    names: list[str]
    """Empty if the file has none; then ``columns`` names them."""
    columns: Array
    centres: Any = 0.0
    scales: Any = 1.0

    def coefficients(self, x: Array) -> str:
        """As CSV, in the units of the file. A name that a spreadsheet would compute with is marked as text."""
        slopes = x[: len(self.columns)] / self.scales
        names = [self.names[c] if self.names else f"feature {c + 1}" for c in self.columns]
        intercept = x[len(self.columns)] - (slopes * self.centres).sum()
        rows = zip([*names, "(intercept)"], [*slopes.tolist(), float(intercept)], strict=True)
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            ("'" * (not name[:1].isalpha() and name[:1] != "(") + name, value + 0.0) for name, value in rows
        )
        return f"{HEADER}\n{text.getvalue()}"


def _place(wanted: str, names: list[str], count: int) -> int:
    folded = [name.casefold() for name in names]
    if wanted.casefold() not in folded and (wanted.isdecimal() or not names):
        return whole("the number of a feature to drop", wanted, 1, count) - 1
    if Counter(folded)[one_of("drop", wanted.casefold(), folded)] > 1:
        raise InputError(f"two features are called {wanted!r}; give the one to drop by its number")
    return folded.index(wanted.casefold())


def places(drop: list[str], names: list[str], count: int) -> list[int]:
    return [_place(wanted.strip(), names, count) for wanted in drop]


def features(X: Any, names: list[str], drop: list[str], standardise: bool, scale_rows: bool) -> Features:
    """Sparse columns are scaled but not centred, which would fill them."""
    columns = np.delete(np.arange(X.shape[1]), places(drop, names, X.shape[1]))
    if not columns.size:
        raise InputError("--drop leaves no feature")
    X = X[:, columns] if drop else X
    if scale_rows:
        if standardise:
            raise InputError("give --standardise or --scale-rows, not both")
        return Features(data.prepare(X), names, columns)
    centres, scales, ones = np.zeros(X.shape[1]), np.ones(X.shape[1]), np.ones((X.shape[0], 1))
    if standardise:
        means = np.asarray(X.mean(axis=0)).ravel()
        centres = centres if sparse.issparse(X) else means
        spread = np.sqrt(np.maximum(X.multiply(X).mean(axis=0) - means**2, 0)) if sparse.issparse(X) else X.std(axis=0)
        scales = np.where(
            spread > 1e-7 * abs(means) if sparse.issparse(X) else spread > 1e-14 * abs(means), spread, 1.0
        )
    if sparse.issparse(X):
        X = sparse.hstack([X @ sparse.diags_array(1 / scales), sparse.csr_array(ones)], format="csr")
    else:
        X = np.hstack([(X - centres) / scales, ones])
    return Features(X, names, columns, centres, scales)
