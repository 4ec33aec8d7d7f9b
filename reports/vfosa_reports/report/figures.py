"""Figures and formulas. The colours are Okabe and Ito's, which stay distinct under colour blindness."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import math_to_image
from PIL import Image

from vfosa_theory.results import Curve

_PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999933")
_MARKERS = "osD^vP*X"
_USUAL = {"sarah": 0, "svrg": 1, "saga": 2, "hsgd": 3, "storm": 4, "exact": 6}
_STYLE: Any = {
    "font.size": 9,
    "figure.titlesize": 10,
    "pdf.fonttype": 42,
    "svg.hashsalt": "vfosa",
    "legend.fontsize": 8,
}


def _slots(labels: Sequence[str]) -> dict[str, int]:
    """An estimator keeps its colour in every figure, and other labels take the colours left."""
    slots = {label: _USUAL[label] for label in labels if label in _USUAL}
    spare = [slot for slot in range(len(_PALETTE)) if slot not in slots.values()]
    return slots | {label: spare[i % len(spare)] for i, label in enumerate(x for x in labels if x not in slots)}


def _draw(curves: Sequence[Curve]) -> Figure:
    plot = curves[0].plot
    figure = Figure(figsize=(5.6, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.set(xscale="log" if plot.log_x else "linear", yscale="log" if plot.log_y else "linear")
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    figure.suptitle(plot.title, parse_math=False)
    slots = _slots(list(dict.fromkeys(curve.label for curve in curves if curve.kind == "data")))
    legend: dict[str, Any] = {}
    for curve in sorted(curves, key=lambda curve: curve.kind != "data"):
        x, y = np.array(curve.x, dtype=float), np.array(curve.y, dtype=float)
        y[~(np.abs(y) < 1e100) | (plot.log_y & (y <= 0))] = np.nan
        slot = slots.get(curve.label)
        colour = "#555555" if slot is None else _PALETTE[slot]
        if curve.kind == "data":
            marks: Any = {
                "marker": _MARKERS[slot or 0],
                "markevery": (0.02 * (slot or 0), 0.2) if len(x) > 12 else 1,
            }
            [legend[curve.label]] = axes.plot(x, y, color=colour, linewidth=1.3, markersize=3.5, **marks)
        elif curve.kind == "bound":
            axes.plot(x, y, color=colour, linewidth=1, linestyle="--")
            legend.setdefault("bound", Line2D([], [], color="#555555", linewidth=1, linestyle="--"))
        elif curve.kind == "second":
            axes.plot(x, y, color=colour, linewidth=1.1, linestyle=":")
        elif curve.label not in legend:
            dashes = "-." if not any(label.startswith("slope") for label in legend) else (0, (1, 2))
            [legend[curve.label]] = axes.plot(x, y, color="#333333", linewidth=0.9, linestyle=dashes)
    if plot.log_x and len(places := np.unique(np.concatenate([curve.x for curve in curves]))) <= 6:
        axes.set_xticks(places, [f"{place:,g}" for place in places])
        axes.set_xticks([], minor=True)
    limits = axes.get_ylim()  # bands do not set the scale
    for curve in curves:
        if curve.low is not None and curve.label in slots:
            low, high = (np.clip(np.array(edge, dtype=float), *limits) for edge in (curve.low, curve.high))
            axes.fill_between(curve.x, low, high, color=_PALETTE[slots[curve.label]], alpha=0.18, linewidth=0)
    axes.set_ylim(limits)
    axes.grid(alpha=0.25, linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(legend.values(), legend.keys(), loc="outside right center", frameon=False)
    return figure


def render(curves: Sequence[Curve], compact: bool) -> dict[str, bytes]:
    """The figure of curves that share a plot, by file ending."""
    with matplotlib.rc_context(_STYLE):
        figure, png, small, pdf = _draw(curves), io.BytesIO(), io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=100 if compact else 200)
        Image.open(png).convert("RGB").quantize(64 if compact else 256, Image.Quantize.FASTOCTREE).save(
            small, "png", optimize=compact
        )
        if compact:
            return {"png": small.getvalue()}
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {"png": small.getvalue(), "pdf": pdf.getvalue()}


def formula(latex: str) -> bytes:
    """A formula as SVG outlines, which need no fonts and no scripts."""
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE | {"mathtext.fontset": "cm", "font.size": 13, "savefig.transparent": True}):
        math_to_image(f"${latex}$", image, format="svg")
    return image.getvalue()
