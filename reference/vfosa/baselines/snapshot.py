"""Two variance-reduced methods for monotone, Lipschitz F, whose snapshot w moves to x^k with probability p."""

from dataclasses import replace
from typing import Any

from vfosa.baselines.base import Baseline, Memory
from vfosa.estimators import Draw
from vfosa.estimators.svrg import SnapshotEstimate
from vfosa.support.arrays import Array


class SnapshotMethod(Baseline):
    estimator: Any

    def start(self, x0: Array, xi0: Array | None = None) -> Memory:
        return Memory(0, x0, None, ())

    def snapshots(self, state: Any, draw: Draw) -> tuple[SnapshotEstimate, SnapshotEstimate]:
        """w^{k−1} and w^k, with F at each. The calls of the step's two batch evaluations are included."""
        if state.estimate is None:
            first = self.estimator.start(self.F, state.x, draw)
            return first, first
        return state.estimate, self.estimator.move(self.F, replace(state.estimate, x=state.x), draw)

    def corrected(self, value: Array, x: Array, y: Array, draw: Draw) -> Array:
        """``value`` + F(x, S) − F(y, S). Step 0 has no batch, and makes no correction."""
        return value if draw.batch is None else value + self.F.difference(x, y, draw.batch)


class VrFRBS(SnapshotMethod):
    """Alacaoglu, Malitsky and Cevher's forward-reflected-backward method."""

    def step(self, state: Memory, draw: Draw) -> Memory:
        old, new = self.snapshots(state, draw)
        estimate = self.corrected(new.at_snapshot, state.x, old.snapshot, draw)
        x_next = self.T(state.x - self.eta * estimate, self.eta)
        return Memory(state.k + 1, x_next, replace(new, value=estimate), ())


class VrEG(SnapshotMethod):
    """Alacaoglu and Malitsky's extragradient method, with α = 1 − p."""

    def step(self, state: Memory, draw: Draw) -> Memory:
        _, new = self.snapshots(state, draw)
        p, w, Fw = float(self.estimator.prob(state.k)), new.snapshot, new.at_snapshot
        middle = (1 - p) * state.x + p * w
        estimate = self.corrected(Fw, self.T(middle - self.eta * Fw, self.eta), w, draw)
        return Memory(state.k + 1, self.T(middle - self.eta * estimate, self.eta), replace(new, value=estimate), ())
