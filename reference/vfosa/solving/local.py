"""Forward-backward steps that follow the local behaviour of F. This is not one of the paper's methods.

Each trial point is extrapolated from the last few values of F (Anderson), and kept if its residual is small enough.
Otherwise a step of Tseng's method follows, whose theory covers every monotone F that is locally Lipschitz.
A bold phase, which suits gradients, lets the residual rise a little; a strict one, which suits rotations, does not.
Steps are measured in a diagonal metric where T allows one.
"""

from collections import deque
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from vfosa.problems import Problem
from vfosa.solving.scales import probed_curvatures
from vfosa.support.arrays import Array

Visit = tuple[Array, Array, int]
"""A point, F there, and the passes over the data so far."""
WORDS = "forward-backward steps of local length, with Anderson's extrapolation"
_PHASES = ((True, 15), (False, 30), (True, 30))
"""Whether a phase is bold, and how many points it remembers."""
_PATIENCE = 200
"""A phase ends after this many rounds that have not halved the residual."""
_PROGRESS = 0.999
"""The run ends once each kind of phase has failed to bring the residual under this share."""
_DAMPING, _MOST_ENTRIES = 0.01, 10**7


class _Run:
    def __init__(self, problem: Problem, lam: float) -> None:
        self.F, self.T, self.passes = problem.F, problem.T, 0
        self.lam, self.metric = lam, np.ones(self.F.dim)
        self.seen: deque[tuple[Array, Array]] = deque()

    def rescale(self, curvatures: Array | None) -> None:
        if curvatures is not None:
            self.metric = curvatures.max() / curvatures

    def visit(self, x: Array) -> tuple[Array, Array]:
        self.passes += 1
        Fx = self.F(x[None])[0]
        if np.isfinite(Fx).all():
            self.seen.append((x, Fx))
        return x, Fx

    def backward(self, x: Array, Fx: Array) -> Array:
        steps = self.lam * self.metric
        return self.T.resolve(x - steps * Fx, steps if self.T.separable else self.lam)  # type: ignore[arg-type]

    def residuals(self, x: Array, Fx: Array) -> Array:
        return np.asarray((x - self.backward(x, Fx)) / np.sqrt(self.metric))

    def size(self, point: tuple[Array, Array]) -> float:
        return float(np.linalg.norm(self.residuals(*point))) if np.isfinite(point[1]).all() else np.inf

    def extrapolated(self, x: Array, Fx: Array, damping: float) -> Array:
        """The step from that combination of the points seen whose residuals combine to the least."""
        points, values = (np.array(column) for column in zip(*self.seen, strict=True))
        own, lengths = self.residuals(x, Fx), np.linalg.norm((points - x) / np.sqrt(self.metric), axis=1)
        used = lengths > 0
        slopes = (self.residuals(points[used], values[used]) - own) / lengths[used, None]
        system = np.vstack([slopes.T, damping * np.eye(len(slopes))])
        weights = np.linalg.lstsq(system, np.append(-own, np.zeros(len(slopes))), rcond=1e-12)[0] / lengths[used]
        return self.backward(x + weights @ (points[used] - x), Fx + weights @ (values[used] - Fx))

    def tseng(self, x: Array, Fx: Array) -> tuple[tuple[Array, Array], Array]:
        """The forward-backward point, with a step that is short enough for it, and the corrected point."""
        root, bend = np.sqrt(self.metric), np.inf
        for _ in range(60):
            y, Fy = self.visit(self.backward(x, Fx))
            moved = np.linalg.norm((y - x) / root)
            bend = self.lam * np.linalg.norm((Fy - Fx) * root) / moved if moved else 0.0
            if bend <= 0.9 or self.T.rho:
                break
            self.lam *= max(1e-3, 0.6 / bend) if np.isfinite(bend) else 0.1
        corrected = y - self.lam * self.metric * (Fy - Fx)
        if bend < 0.2 and not self.T.rho:  # a step that does not move at all may have been lost to round-off
            self.lam = min(self.lam * (2 if moved else 1e3), 1e100 / self.metric.max())
        return (y, Fy), corrected


def local_steps(problem: Problem, x0: Array, lam: float) -> Iterator[Visit]:
    run = _Run(problem, lam)
    run.rescale(known := problem.F.curvatures() if problem.T.separable else None)
    best = first = run.visit(x0)
    idle = 0
    for phase, (bold, memory) in enumerate(cycle(_PHASES)):
        if phase == 1 and known is None and problem.T.separable:
            run.rescale(probed := probed_curvatures(problem.F, *best))
            run.passes += 0 if probed is None else len(x0)
        start, here, mark, waited = best, best, best, 0
        run.seen = deque([best], maxlen=max(2, min(memory, _MOST_ENTRIES // len(x0))))
        while waited < _PATIENCE and np.isfinite(here[1]).all():
            yield *best, run.passes
            least = run.size(best)
            damping = bold * _DAMPING * np.sqrt(least / (run.size(first) or 1))
            trial = run.visit(run.extrapolated(*(here if bold else best), damping)) if len(run.seen) > 1 else None
            if trial is not None and run.size(trial) < (2 if bold else 0.99) * least:
                between = here = trial
            else:
                if bold:
                    run.seen = deque([here], maxlen=run.seen.maxlen)
                between, corrected = run.tseng(*here)
                here = run.visit(corrected)
                here = here if np.isfinite(here[1]).all() else between  # the correction may leave the domain of F
            best = min(best, between, here, key=run.size)
            mark, waited = (best, 0) if run.size(best) < run.size(mark) / 2 else (mark, waited + 1)
        idle = 0 if run.size(best) < _PROGRESS * run.size(start) else idle + 1
        if idle == len(_PHASES):
            break
    yield *best, run.passes
