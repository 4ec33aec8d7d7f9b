"""The runs of one setting, as a row of the report with its figures."""

from collections.abc import Callable
from functools import partial

import numpy as np

from vfosa.support.arrays import Array
from vfosa_reports.reproduce.statements import Runs
from vfosa_reports.reproduce.tracking import COUNTS, marks
from vfosa_theory.results import Check, Curve, Plot, verdict


def summary(id: str, title: str, runs: Runs, epochs: int, merit: str, merit_of: Callable[[str], Array]) -> Check:
    """``merit_of`` gives each method's objective or gap by oracle calls. The bands span the seeds."""
    panels: list[tuple[Plot, Callable[[str], Array]]] = [
        (Plot(f"runs.{id}.{count}", title, unit, "relative residual", log_x=False), partial(runs.curves, count=count))
        for count, unit in COUNTS.items()
    ]
    panels.append((Plot(f"runs.{id}.merit", title, COUNTS["calls"], merit, log_x=False), merit_of))
    curves = []
    for plot, values_of in panels:
        for method in runs.by_method:
            values, label = values_of(method), method.removeprefix("fbs-").removeprefix("bfs-")
            if method.startswith("bfs-"):
                curves.append(Curve(plot, label, marks(epochs), values.mean(axis=0), kind="second"))
            else:
                curves.append(
                    Curve(plot, label, marks(epochs), values.mean(axis=0), values.min(axis=0), values.max(axis=0))
                )

    finals = {
        method: {count: float(np.exp(np.log(runs.final(method, count)).mean())) for count in COUNTS}
        | {"merit": float(merit_of(method)[:, -1].mean())}
        for method in runs.by_method
    }
    broken = [method for method, each in runs.by_method.items() if not all(run["finite"] for run in each)]
    listed = "; ".join(f"{m} {f['calls']:.1e}, {f['steps']:.1e}, {f['merit']:.1e}" for m, f in finals.items())
    message = f"Diverged: {', '.join(broken)}. " if broken else "No run diverged. "
    message += f"Last residual by calls and by steps, and {merit}: {listed}."
    return Check(f"runs.{id}", verdict(broken, True), "measured", message, finals, tuple(curves))
