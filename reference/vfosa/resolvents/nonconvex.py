"""SCAD and MCP. The resolvent returns the global minimiser of step·g(x) + (x − v)²/2 for every step.

Neither is co-hypomonotone for any ρ, since g′ is 0 far from the origin and positive near it.
"""

import numpy as np

from vfosa.resolvents.base import Resolvent
from vfosa.support.arrays import Array
from vfosa.support.validation import in_range, non_negative, positive


class FoldedConcave(Resolvent):
    """The slope in |x| is weight·threshold up to ``knee``, then falls linearly to 0 at ``flat``."""

    rho = None

    def __init__(self, threshold: float, knee: float, flat: float, weight: float) -> None:
        self._slope = non_negative("weight", weight) * threshold
        self._knee, self._flat = knee, flat
        self._concavity = self._slope / (flat - knee)

    def _value(self, size: Array) -> Array:
        size = np.minimum(size, self._flat)
        return np.asarray(self._slope * size - self._concavity * np.maximum(size - self._knee, 0) ** 2 / 2)

    def resolve(self, v: Array, step: float) -> Array:
        size = np.abs(v)
        linear = np.clip(size - step * self._slope, 0, self._knee)
        bend = step * self._concavity
        if bend < 1:  # the subproblem is convex, so the piece whose range holds v has the minimiser
            curved = (np.minimum(size, self._flat) - bend * self._flat) / (1 - bend)
            best = np.where(size >= self._flat, size, np.where(curved > self._knee, curved, linear))
        else:  # the middle piece is concave, so the minimiser lies on one of the outer two
            flat = np.maximum(size, self._flat)
            with np.errstate(over="ignore"):
                costs = [step * self._value(x) + (x - size) ** 2 / 2 for x in (linear, flat)]
            best = np.where(costs[0] <= costs[1], linear, flat)
        return np.asarray(np.sign(v) * best + 0.0)

    def penalty(self, x: Array) -> float:
        return float(self._value(np.abs(x)).sum())


class SCAD(FoldedConcave):
    """``weight`` times the smoothly clipped absolute deviation of Fan and Li.

    Args:
        threshold: The slope at 0, and the size up to which it stays so.
        a: The penalty is flat from a · threshold on.
        weight: A factor on the whole.

    Examples:
        >>> import vfosa
        >>> vfosa.resolvents.SCAD(1)([1.5, 5], step=1).tolist()
        [0.5, 5.0]
    """

    def __init__(self, threshold: float = 1.0, a: float = 3.7, weight: float = 1.0) -> None:
        threshold = positive("threshold", threshold)
        super().__init__(threshold, threshold, float(in_range("a", a, 1)) * threshold, weight)


class MCP(FoldedConcave):
    """``weight`` times the minimax concave penalty of Zhang.

    Args:
        threshold: The slope at 0.
        gamma: The penalty is flat from gamma · threshold on.
        weight: A factor on the whole.

    Examples:
        >>> import vfosa
        >>> vfosa.resolvents.MCP(1, gamma=2)([1.5, 5], step=1).tolist()
        [1.0, 5.0]
    """

    def __init__(self, threshold: float = 1.0, gamma: float = 3.0, weight: float = 1.0) -> None:
        threshold = positive("threshold", threshold)
        super().__init__(threshold, 0.0, positive("gamma", gamma) * threshold, weight)
