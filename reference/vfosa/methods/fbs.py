"""VFOSA+, the forward-backward method (Algorithm 1)."""

from dataclasses import dataclass

import numpy as np

from vfosa.estimators import Draw
from vfosa.methods.base import Method, State
from vfosa.resolvents import Resolvent
from vfosa.support.arrays import Array


@dataclass(frozen=True)
class ForwardBackwardState(State):
    z: Array
    MOMENTUM = ("x", "z")


class ForwardBackward(Method):
    """Drives G_λx = (x − J_{λT}(x − λFx))/λ to zero, with E‖G_λx^k‖² = O(1/k²) by Theorem 12."""

    def start(self, x0: Array, xi0: Array | None = None) -> ForwardBackwardState:
        return ForwardBackwardState(k=0, x=x0, z=x0, estimate=None)

    def step(self, state: ForwardBackwardState, draw: Draw) -> ForwardBackwardState:
        k, x, z = state.k, state.x, state.z
        J, lam, nu = self.T, self.parameters.lam, self.parameters.nu

        F_tilde = self.estimator.estimate(self.F, k, x, state.estimate, draw)
        t, eta = self.parameters.t(k), self.parameters.eta(k)
        y = (t - 1) / t * x + 1 / t * z
        w = J(x - lam * F_tilde.value, lam)
        x_next = y - eta / lam * (x - w)
        z_next = z + nu * (x_next - y)

        return ForwardBackwardState(k=k + 1, x=x_next, z=z_next, estimate=F_tilde)

    def measure(self, state: State) -> tuple[Array, Array]:
        return forward_backward_residual(self.T, self.parameters.lam, state.x, self.F(state.x))


def forward_backward_residual(J: Resolvent, lam: float, x: Array, Fx: Array) -> tuple[Array, Array]:
    """G_λx and J(x − λFx)."""
    w = J(x - lam * Fx, lam)
    # A projection would turn an infinite Fx into a finite residual.
    return np.where(np.isfinite(Fx), (x - w) / lam, np.nan), w
