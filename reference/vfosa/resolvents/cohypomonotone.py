"""Operators that are co-hypomonotone without being monotone."""

import math
from typing import Any

import numpy as np

from vfosa.resolvents.base import Resolvent
from vfosa.support.arrays import Array, Offset
from vfosa.support.validation import InputError, finite_array, non_negative, show

_ROUNDING = 1e-12


def least_rho(M: Array) -> float:
    """The least ρ ≥ 0 with M + Mᵀ + 2ρMᵀM ⪰ 0, or infinity if there is none.

    The condition needs M and Mᵀ to share their null space, and then ρ = −λ_min(sym M⁺).
    """
    left, values, right = np.linalg.svd(M)
    tolerance = 8 * len(M) * np.finfo(float).eps
    kept = values > tolerance * values[0]
    if np.abs(M.T @ right[~kept].T).max(initial=0) > tolerance * values[0]:
        return math.inf
    if np.linalg.eigvalsh(M + M.T)[0] >= -tolerance * values[0]:
        return 0.0
    inverse = (right[kept].T / values[kept]) @ left[:, kept].T
    return max(0.0, -float(np.linalg.eigvalsh(inverse + inverse.T)[0]) / 2)


class Affine(Resolvent):
    """Tx = Mx + s (the paper's Example 1).

    Args:
        M: A square matrix, which need not be monotone.
        s: 0 by default.
        rho: The modulus; by default the least one.

    Examples:
        >>> import vfosa
        >>> T = vfosa.resolvents.Affine([[-4]])
        >>> round(T.rho, 6), T([3], step=0.5).tolist()
        (0.25, [-3.0])
    """

    def __init__(self, M: Any, s: Any = None, *, rho: float | None = None) -> None:
        self.M = finite_array("M", M, (None, None)).copy()
        self.dim = len(self.M)
        if self.M.shape != (self.dim, self.dim):
            raise InputError(f"M must be square, not of shape {self.M.shape}")
        self.s = np.zeros(self.dim) if s is None else finite_array("s", s, (self.dim,))
        least = least_rho(self.M)
        if math.isinf(least):
            raise InputError("M is not co-hypomonotone: M + Mᵀ + 2ρMᵀM ⪰ 0 holds for no ρ")
        self.rho = least * (1 + _ROUNDING) if rho is None else non_negative("rho", rho)
        if self.rho * (1 + _ROUNDING) < least:
            raise InputError(f"rho must lie in [{show(least)}, inf) for this M, not {show(self.rho)}")
        self._prepared: tuple[float, Array, Offset] = (0.0, np.eye(self.dim), Offset(0 * self.s))

    def resolve(self, v: Array, step: float) -> Array:
        known_step, inverse, offset = self._prepared
        if step != known_step:
            inverse, offset = np.linalg.inv(np.eye(len(self.M)) + step * self.M).T.copy(), Offset(step * self.s)
            self._prepared = (step, inverse, offset)
        return np.asarray((v - offset.like(v)).dot(inverse))


class Shifted(Resolvent):
    """T = (B⁻¹ − ρI)⁻¹, which is ρ-co-hypomonotone for every maximally monotone B.

    Args:
        B: The resolvent of a monotone operator.
        rho: The modulus. Steps must be larger.

    Examples:
        >>> import vfosa
        >>> vfosa.resolvents.Shifted(vfosa.resolvents.L1(1), rho=0.5)([3, 0.25], step=1).tolist()
        [2.0, -0.25]
    """

    rho: float

    def __init__(self, B: Resolvent, rho: float) -> None:
        if not isinstance(B, Resolvent) or B.rho != 0:
            raise InputError("B must be the resolvent of a monotone operator, one with rho = 0")
        self.B, self.rho, self.dim = B, non_negative("rho", rho), B.dim

    def resolve(self, v: Array, step: float) -> Array:
        return np.asarray(v - step / (step - self.rho) * (v - self.B(v, step - self.rho)))
