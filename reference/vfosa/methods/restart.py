"""Adaptive restarts. No theorem of the paper covers them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vfosa.arrays import Array, squared_norm
from vfosa.estimators import Draw
from vfosa.methods.base import Method, State

DECAY = 0.37
"""Restart once the residual is this share of its peak since the last restart: about 1/e."""
STRAIGHT = 2
"""Restart also while the residual has moved by less than this many times what it has shrunk.
Momentum pays where the residual turns. Where it only shrinks, momentum holds the iterates back."""


@dataclass(frozen=True)
class RestartedState(State):
    inner: Any
    since: Array
    """The step of the last restart. t_k counts from there, while the estimator's schedule goes on."""
    peak: Array
    """The largest estimated residual since then."""


@dataclass(frozen=True)
class Restarted(Method):
    """Drops the momentum of ``method``, by a rule that costs no oracle calls."""

    method: Method

    @classmethod
    def of(cls, method: Method) -> "Restarted":
        return cls(method.F, method.T, method.estimator, method.parameters, method)

    def start(self, x0: Array, xi0: Array | None = None) -> RestartedState:
        inner = self.method.start(x0, xi0)
        return RestartedState(0, inner.x, None, inner, np.zeros((len(x0), 1)), np.zeros_like(x0))

    def step(self, state: RestartedState, draw: Draw) -> RestartedState:
        main, anchor = state.inner.MOMENTUM
        parameters = replace(self.parameters, r=self.parameters.r - state.since)
        new: Any = replace(self.method, parameters=parameters).step(state.inner, draw)

        before = getattr(state.inner, main)
        pull = (getattr(state.inner, anchor) - before) / parameters.t(state.k)
        residual = (before + pull - getattr(new, main)) / parameters.eta(state.k)
        size, top, moved = np.sqrt(squared_norm(np.array([residual, state.peak, residual - state.peak])))[:, :, None]
        restart = (size < DECAY * top) | (moved < STRAIGHT * (top - size))

        new = replace(new, **{anchor: np.where(restart, getattr(new, main), getattr(new, anchor))})
        peak = np.where(restart, 0, np.where(size > top, residual, state.peak))
        return RestartedState(new.k, new.x, new.estimate, new, np.where(restart, new.k, state.since), peak)

    def measure(self, state: RestartedState) -> tuple[Array, Array]:
        return self.method.measure(state.inner)
