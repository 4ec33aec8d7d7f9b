"""Adaptive restarts. No theorem of the paper covers them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vfosa.estimators import Draw
from vfosa.methods.base import Method, State
from vfosa.support.arrays import Array

DECAY = 0.37
"""Restart once the residual is this share of its peak since the last restart: about 1/e."""
STRAIGHT = 2
"""Restart also while the residual has moved by less than this many times what it has shrunk.
Momentum pays where the residual turns. Where it only shrinks, momentum holds the iterates back."""


@dataclass(frozen=True)
class RestartedState(State):
    inner: Any
    method: Method
    """Its t_k counts from the last restart, while the estimator's schedule goes on."""
    peak: Array
    """The largest estimated residual since then."""


@dataclass(frozen=True)
class Restarted(Method):
    """Drops the momentum of a single run of ``method``, by a rule that costs no oracle calls."""

    method: Method

    @classmethod
    def of(cls, method: Method) -> "Restarted":
        return cls(method.F, method.T, method.estimator, method.parameters, method)

    def start(self, x0: Array, xi0: Array | None = None) -> RestartedState:
        inner = self.method.start(x0, xi0)
        return RestartedState(0, inner.x, None, inner, self.method, np.zeros_like(x0))

    def step(self, state: RestartedState, draw: Draw) -> RestartedState:
        old, method, peak = state.inner, state.method, state.peak
        new: Any = method.step(old, draw)

        main, anchor = old.MOMENTUM
        before, after, p = getattr(old, main), getattr(new, main), method.parameters
        residual = (before - after + (getattr(old, anchor) - before) / p.t(old.k)) / p.eta(old.k)
        size, top = _norm(residual), _norm(peak)
        if size > top:
            peak = residual
        elif size < DECAY * top or _norm(residual - peak) < STRAIGHT * (top - size):
            new, peak = replace(new, **{anchor: after}), 0 * peak
            method = replace(method, parameters=replace(p, r=self.parameters.r - new.k))
        return RestartedState(new.k, new.x, new.estimate, new, method, peak)

    def measure(self, state: RestartedState) -> tuple[Array, Array]:
        return self.method.measure(state.inner)


def _norm(v: Array) -> float:
    return math.sqrt(np.vdot(v, v))
