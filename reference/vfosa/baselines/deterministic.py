"""The competitors that evaluate F in full."""

from vfosa.baselines.base import Baseline, Memory
from vfosa.estimators import Draw
from vfosa.support.arrays import Array


class OG(Baseline):
    """Optimistic gradient in its forward-reflected form, for monotone, Lipschitz F and η < 1/(2L)."""

    def start(self, x0: Array, xi0: Array | None = None) -> Memory:
        return Memory(0, x0, None, ())

    def step(self, state: Memory, draw: Draw) -> Memory:
        Fx = self.estimator.estimate(self.F, state.k, state.x, state.estimate, draw)
        reflected = 2 * Fx.value - (state.estimate or Fx).value
        return Memory(state.k + 1, self.T(state.x - self.eta * reflected, self.eta), Fx, ())


class FKM(Baseline):
    """Boţ and Nguyen's fast Krasnosel'skiĭ–Mann iteration on R = ηG_η, for co-coercive F, with s = 1."""

    ALPHA = 3
    """Any value above 2 is allowed, and the paper names none."""

    def start(self, x0: Array, xi0: Array | None = None) -> Memory:
        """Keeps x^{k−1} and Rx^{k−1}."""
        return Memory(0, x0, None, (x0, 0 * x0))

    def step(self, state: Memory, draw: Draw) -> Memory:
        k, x, (before, R_before), a = state.k, state.x, state.kept, self.ALPHA
        Fx = self.estimator.estimate(self.F, k, x, state.estimate, draw)
        R = x - self.T(x - self.eta * Fx.value, self.eta)
        x_next = x + k / (k + a) * (x - before) - a / (2 * (k + a)) * R - k / (k + a) * (R - R_before)
        return Memory(k + 1, x_next, Fx, (x, R))
