"""What the competitors share."""

from dataclasses import dataclass

from vfosa.methods.base import Iteration, State
from vfosa.methods.fbs import forward_backward_residual
from vfosa.support.arrays import Array


@dataclass(frozen=True)
class Memory(State):
    kept: tuple[Array, ...]
    """What a method carries from step to step besides x^k. Its `start` says what."""


@dataclass(frozen=True)
class Baseline(Iteration):
    eta: float
    """The step size."""
    lam: float
    """The λ of the residual G_λ that the method is judged by."""

    def measure(self, state: State) -> tuple[Array, Array]:
        return forward_backward_residual(self.T, self.lam, state.x, self.F(state.x))
