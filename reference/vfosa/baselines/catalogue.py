"""The competitors by name, each with the step and the sampling that Section 6 gives it."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from vfosa.baselines.base import Baseline
from vfosa.baselines.deterministic import FKM, OG
from vfosa.baselines.halpern import StochasticHalpern, VrHalpern
from vfosa.baselines.root_finding import VFKM, Davis
from vfosa.baselines.snapshot import VrEG, VrFRBS
from vfosa.problems import Problem
from vfosa.resolvents import Zero
from vfosa.schedules import make_schedule
from vfosa.solving.driver import Outcome, drive
from vfosa.solving.stopping import Limits
from vfosa.support.validation import InputError, finite_array, in_range, one_of, positive, whole

# The class, the estimator whose batch and probability it takes from Section 6, and L times the step, given p.
_TABLE: dict[str, tuple[type[Baseline], str, Any]] = {
    "og": (OG, "exact", lambda p: 1 / 2),
    "fkm": (FKM, "exact", lambda p: 1),
    "vr-frbs": (VrFRBS, "svrg", lambda p: 0.99 * (1 - math.sqrt(1 - p)) / 2),
    "vr-eg": (VrEG, "svrg", lambda p: 0.99 * math.sqrt(p)),
    "vr-halpern": (VrHalpern, "sarah", lambda p: 1 / 4),
    "vr-halpern-authors": (VrHalpern, "sarah", lambda p: 1 / 4),
    "davis-svrg": (Davis, "svrg", lambda p: 1 / 4),
    "davis-saga": (Davis, "saga", lambda p: 1 / 4),
    "vfkm": (VFKM, "svrg", lambda p: 0.15),
    "stochastic-halpern": (StochasticHalpern, "exact", lambda p: 1),
}
NAMES = tuple(_TABLE)


def build(name: str, problem: Problem, *, lam: Any = None, step: Any = None, eps: Any = None, **given: Any) -> Baseline:
    kind, family, scaled_step = _TABLE[one_of("name", name, NAMES)]
    F, T = problem.F, problem.T
    for key in given:
        one_of("a setting's name", key, ("batch", "prob", "lam", "step", "eps"))
    extra = []
    if kind is StochasticHalpern:
        if not isinstance(T, Zero) or eps is None or math.isinf(F.variance):
            raise InputError(f"{name} needs T = 0, a target eps, and a bound sigma on the variance of F")
        extra.append(positive("eps", eps))
    elif F.n is None or eps is not None:
        raise InputError(f"{name} needs a finite sum, and takes no eps")
    elif name == "vr-halpern-authors":
        root = math.isqrt(F.n)
        given = {"batch": root, "prob": [Fraction(4, k + 4) for k in range(root + 2)]} | given
    estimator = make_schedule("paper", family, problem.constants, given).estimator
    p = float(getattr(estimator, "prob", lambda k: 1)(1))
    eta = scaled_step(p) / F.L if step is None else positive("step", step)
    lam = max(1 / F.L, 2 * (T.rho or 0)) if lam is None else float(in_range("lam", lam, T.rho or 0))
    return kind(F, T, estimator, eta, lam, *extra)


def run(name: str, problem: Problem, *, iterations: int, x0: Any = None, seed: int = 0, **settings: Any) -> Outcome:
    """Run a competitor of VFOSA.

    Args:
        name: One of `NAMES`.
        problem: F and T.
        iterations: How many steps to take.
        x0: The start; 0 by default.
        seed: Of the draws.
        **settings: ``step``, ``batch``, ``prob``, the residual's ``lam``, and ``eps`` for stochastic-halpern.

    Returns:
        Its ``x``, ``status``, ``reason`` and ``history`` of ‖G_λx^k‖.

    Examples:
        >>> import vfosa
        >>> problem = vfosa.Problem(vfosa.operators.Affine([[1]], [-3]))
        >>> vfosa.baselines.run("og", problem, iterations=100).x.round(6).tolist()
        [3.0]
    """
    method, dim = build(name, problem, **settings), problem.F.dim
    start = method.start(np.zeros((1, dim)) if x0 is None else finite_array("x0", x0, (dim,))[None])
    states = method.iterate(start, method.draws(np.random.default_rng(whole("seed", seed, 0)), 1))
    return replace(drive(method, states, Limits(0, whole("iterations", iterations, 0), math.inf)), label=name)
