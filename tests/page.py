"""PAGE, in parts that tests replace one at a time.

In docstrings e is the last error F̃^{k−1} − Fx^{k−1}, d_i = F_i x^k − F_i x^{k−1}, and Ē = mean ‖d_i‖².
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from vfosa.estimators import Draw, Estimate, Estimator


@dataclass(frozen=True)
class Page(Estimator):
    """Fx^k with probability p, else F̃^{k−1} + d_i: E‖error‖² = (1 − p)(‖e‖² + Var d_i), so κ = p and Θ = 1 − p."""

    p: Fraction = Fraction(1, 2)
    stated_kappa: Fraction | None = None
    stated_Theta: Fraction | None = None

    def coin(self, k, rng, replicates):
        return rng.random(replicates) < float(self.p)

    def batch(self, F, rng, replicates):
        return F.sample(rng, replicates, 1)

    def correction(self, F, x, y, batch):
        return F.mean(x, batch) - F.mean(y, batch)

    def draw(self, F, k, rng, replicates):
        return Draw(self.coin(k, rng, replicates), self.batch(F, rng, replicates)) if k else Draw()

    def update(self, F, k, x, previous, draw):
        carried = previous.value + self.correction(F, x, previous.x, draw.batch)
        return Estimate(np.where(draw.coin[:, None], F(x), carried), x, previous.calls + np.where(draw.coin, F.n, 2))

    def kappa(self, k, n):
        return self.stated_kappa or self.p

    def Theta(self, k, n):
        return self.stated_Theta or 1 - self.p
