"""Adaptive restarts. No theorem of the paper covers them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vfosa.estimators import Draw
from vfosa.methods.base import Iteration, Method, State
from vfosa.support.arrays import Array

DECAY = 0.37
"""Restart once the residual is this share of its peak since the last restart: about 1/e."""
STRAIGHT = 2
"""Restart also while the residual has moved by less than this many times what it has shrunk.
Momentum pays where the residual turns. Where it only shrinks, momentum holds the iterates back."""


@dataclass(frozen=True)
class RestartedState(State):
    inner: State
    method: Method
    """Its t_k counts from the last restart, while the estimator's schedule goes on."""
    peak: Array
    """The largest estimated residual since then."""


@dataclass(frozen=True)
class Restarted(Iteration):
    """Drops the momentum of a single run of ``method``, by a rule that costs no oracle calls."""

    method: Method

    @classmethod
    def of(cls, method: Method) -> "Restarted":
        return cls(method.F, method.T, method.estimator, method)

    def start(self, x0: Array, xi0: Array | None = None) -> RestartedState:
        inner = self.method.start(x0, xi0)
        return RestartedState(0, inner.x, None, inner, self.method, np.zeros_like(x0))

    def step(self, state: RestartedState, draw: Draw) -> RestartedState:
        method, peak = state.method, state.peak
        new = method.step(state.inner, draw)
        residual = method.estimated_residual(state.inner, new)
        size, top = _norm(residual), _norm(peak)
        if size > top:
            peak = residual
        elif size < DECAY * top or _norm(residual - peak) < STRAIGHT * (top - size):
            new, method, peak = method.without_momentum(new), self._counting_from(new.k), np.zeros_like(peak)
        return RestartedState(new.k, new.x, new.estimate, new, method, peak)

    def _counting_from(self, k: int) -> Method:
        """The method whose t_k is what t_0 was."""
        parameters = self.method.parameters
        return replace(self.method, parameters=replace(parameters, r=parameters.r - k))

    def measure(self, state: RestartedState) -> tuple[Array, Array]:
        return self.method.measure(state.inner)


def _norm(v: Array) -> float:
    return math.sqrt(np.vdot(v, v))
