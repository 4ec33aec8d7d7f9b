"""The game as `vfosa.solve` treats it, beside the paper's method and OG. This goes beyond the paper."""

from collections.abc import Callable
from typing import Any

import numpy as np

import vfosa
from vfosa import Problem, Progress
from vfosa.support.arrays import Array
from vfosa_reports.reproduce.tracking import contestant
from vfosa_theory.results import Check, Curve, Plot, verdict

GAP = 1e-8
LABELS = {"reformulated": "VFOSA+ on I − P", "fbs-exact": "VFOSA+ on F", "og": "og"}


def _marks(passes: int) -> Array:
    return np.unique(np.geomspace(10, passes, 40).round(-1)).astype(int)


def run(game: Problem, passes: int) -> dict[str, list[float]]:
    """The duality gap of each method at the marks. All use the mean payoff, without the ridge, once a step."""
    F: Any = game.F
    A, houses, marks = F.payoff, F.columns, _marks(passes).tolist()
    problem, x0 = vfosa.matrix_game(A, L=F.L), np.full(F.dim, 1 / houses)

    def gap(x: Array) -> float:
        u, v = np.split(problem.T(x, 1), [houses])
        return max(float((A @ u).max() - (v @ A).min()), 1e-17)

    def watch(seen: list[float]) -> Callable[[Progress], bool]:
        def callback(now: Progress) -> bool:
            while len(seen) < len(marks) and now.oracle_calls >= marks[len(seen)]:
                seen.append(gap(now.x))
            return len(seen) == len(marks)

        return callback

    found: dict[str, list[float]] = {name: [] for name in LABELS}
    end = vfosa.solve(problem, x0=x0, epochs=passes, callback=watch(found["reformulated"]), progress=False).x
    found["reformulated"] += [np.nan if end is None else gap(end)] * (len(marks) - len(found["reformulated"]))
    for name in list(LABELS)[1:]:
        method, callback = contestant(name, problem, 1 / F.L), watch(found[name])
        for state in method.iterate(method.start(x0[None]), method.draws(np.random.default_rng(0), 1)):
            if callback(Progress(state.k, int(state.calls[0]), state.x[0], None)):
                break
    return found


def compared(houses: int, runs: list[dict[str, list[float]]], passes: int) -> Check:
    """Lines are medians over the seeds, and bands span them."""
    plot = Plot(
        f"reformulation.{houses}", f"{houses} houses, with exact payoffs", "passes over the data", "duality gap"
    )
    gaps, marks = {name: np.array([each[name] for each in runs]) for name in LABELS}, _marks(passes)
    curves = tuple(Curve(plot, LABELS[m], marks, np.median(g, axis=0), g.min(0), g.max(0)) for m, g in gaps.items())
    ends, solved = (
        {name: float(np.median(each[:, -1])) for name, each in gaps.items()},
        gaps["reformulated"][:, -1] <= GAP,
    )
    message = (
        f"Within {marks[-1]:,} passes, VFOSA+ on I − P brings the gap to {GAP:g} in {solved.sum()} of {len(runs)} "
        f"games. The median gap ends at {ends['reformulated']:.1e}, against {ends['fbs-exact']:.1e} for the "
        f"paper's VFOSA+ on F itself and {ends['og']:.1e} for og."
    )
    status = verdict(not np.isfinite(gaps["reformulated"]).all(), solved.all())
    return Check(f"reformulation.{houses}", status, "measured", message, ends | {"solved": int(solved.sum())}, curves)
