"""Two methods for equations with co-coercive F, run on S_λu = F(Ju) + (u − Ju)/λ. Their x is the shadow Ju."""

from dataclasses import replace

from vfosa.baselines.base import Baseline, Memory
from vfosa.estimators import Draw
from vfosa.support.arrays import Array


class Davis(Baseline):
    """Davis's variance-reduced root-finding, which has no momentum."""

    def start(self, x0: Array, xi0: Array | None = None) -> Memory:
        """Keeps u^k."""
        return Memory(0, self.T(x0, self.lam), None, (x0,))

    def step(self, state: Memory, draw: Draw) -> Memory:
        x, (u,) = state.x, state.kept
        F_tilde = self.estimator.estimate(self.F, state.k, x, state.estimate, draw)
        u_next = u - self.eta * (F_tilde.value + (u - x) / self.lam)
        return Memory(state.k + 1, self.T(u_next, self.lam), F_tilde, (u_next,))


class VFKM(Baseline):
    """Tran-Dinh's variance-reduced fast Krasnosel'skiĭ–Mann method of 2024, with L-SVRG. ``eta`` is its β."""

    R = 20

    def start(self, x0: Array, xi0: Array | None = None) -> Memory:
        """Keeps u^k, u^{k−1} and x^{k−1}."""
        x = self.T(x0, self.lam)
        return Memory(0, x, None, (x0, x0, x))

    def step(self, state: Memory, draw: Draw) -> Memory:
        k, x, (u, u_before, x_before), r = state.k, state.x, state.kept, self.R
        F_tilde = self.estimator.estimate(self.F, k, x, state.estimate, draw)
        V = F_tilde.value + (u - x) / self.lam
        if draw.batch is not None:
            # The same batch and snapshot estimate F at x^{k−1} too, which makes three evaluations of the batch.
            F_before = F_tilde.value - self.F.difference(x, x_before, draw.batch)
            V = V - k / (k + r) * (F_before + (u_before - x_before) / self.lam)
            F_tilde = replace(F_tilde, calls=F_tilde.calls + draw.batch.size)
        u_next = u + k / (k + r + 2) * (u - u_before) - 2 * self.eta * (k + r) / (k + r + 2) * V
        return Memory(k + 1, self.T(u_next, self.lam), F_tilde, (u_next, u, x))
