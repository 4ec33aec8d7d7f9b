"""Resolvents built from other resolvents or from a user's function."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vfosa.resolvents.base import Resolvent
from vfosa.support.arrays import Array
from vfosa.support.callables import call_on_vector, require_callable
from vfosa.support.validation import InputError, non_negative, whole


class Product(Resolvent):
    """T = T₁ × T₂ × … on consecutive blocks of coordinates.

    Args:
        *blocks: Pairs ``(resolvent, length)``.

    Examples:
        >>> import vfosa
        >>> vfosa.resolvents.Product((vfosa.resolvents.L1(1), 1), (vfosa.resolvents.Zero(), 1))([3, 3], step=1).tolist()
        [2.0, 3.0]
    """

    def __init__(self, *blocks: tuple[Resolvent, int]) -> None:
        if not blocks or not all(
            isinstance(block, tuple) and len(block) == 2 and isinstance(block[0], Resolvent) for block in blocks
        ):
            raise InputError("Product takes one or more pairs (resolvent, length)")
        self.blocks: list[tuple[Resolvent, slice]] = []
        start = 0
        for T, given in blocks:
            length = whole("the length of a block", given)
            if T.dim not in (None, length):
                raise InputError(f"a block of length {length} has a resolvent that takes length {T.dim}")
            self.blocks.append((T, slice(start, start + length)))
            start += length
        self.dim, self.separable = start, all(T.separable for T, _ in blocks)
        moduli = [T.rho for T, _ in blocks if T.rho is not None]
        self.rho = max(moduli) if len(moduli) == len(blocks) else None

    def resolve(self, v: Array, step: float) -> Array:
        steps: Any = step
        parts = [T.resolve(v[..., part], steps[part] if np.ndim(step) else step) for T, part in self.blocks]
        return np.concatenate(parts, axis=-1)

    def penalty(self, x: Array) -> float | None:
        values = [T.penalty(x[part]) for T, part in self.blocks]
        return None if None in values else sum(value or 0.0 for value in values)


class Function(Resolvent):
    """J_{step·T} v = ``prox(v, step)``, which is how PyProximal's ``operator.prox`` is called.

    Args:
        prox: A function of one vector and the step.
        rho: State 0 if T is monotone, as for any convex penalty. Left out, no run is guaranteed.
        penalty: g, if T = ∂g and you want the objective.

    Examples:
        >>> import vfosa
        >>> vfosa.resolvents.Function(lambda v, step: v / (1 + step), rho=0)([3], step=1).tolist()
        [1.5]
    """

    def __init__(
        self,
        prox: Callable[[Array, float], Any],
        *,
        rho: float | None = None,
        penalty: Callable[[Array], float] | None = None,
    ) -> None:
        require_callable("prox", prox)
        self._prox, self._penalty = prox, penalty
        self.rho = None if rho is None else non_negative("rho", rho)

    def resolve(self, v: Array, step: float) -> Array:
        points = v.reshape(-1, v.shape[-1])
        return np.array([call_on_vector("prox", self._prox, point, step) for point in points]).reshape(v.shape)

    def penalty(self, x: Array) -> float | None:
        return None if self._penalty is None else float(self._penalty(x.copy()))
