"""Figures and formulas. The colours are Okabe and Ito's, which stay distinct under colour blindness."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import math_to_image
from matplotlib.patches import Patch, Rectangle
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullLocator
from PIL import Image

from vfosa.support.arrays import Array
from vfosa_reports.report.graph import STANDINGS
from vfosa_theory.results import Curve

_PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999933")
_HOLDS, _PALE = "#56B4E9", ("#F6DDA6", "#EBC9DC", "#D9D9D9", "#F0BFA0", "#DCDCB0", "#BFE3D6", "#B8B8B8")
_MARKERS = "osD^vP*X"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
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


class _Axes(Axes):
    """A notebook shows these by themselves, although pyplot knows nothing of their figure."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with own_style():
            self.figure.savefig(image, format="png", dpi=130)  # type: ignore[union-attr]
        return image.getvalue()


@contextmanager
def own_style(**more: Any) -> Iterator[None]:
    """Matplotlib's defaults and ours, whatever a matplotlibrc says. The user's settings come back afterwards."""
    defaults: Any = {
        key: value
        for key, value in matplotlib.rcParamsDefault.items()
        if not key.startswith(("backend", "interactive"))
    }
    with matplotlib.rc_context(defaults | _STYLE | more):
        yield


def new_axes() -> Axes:
    figure = Figure(figsize=(5.6, 3.5), layout="constrained")
    FigureCanvasAgg(figure)
    axes: Axes = figure.add_subplot(axes_class=_Axes)
    return axes


def draw(curves: Sequence[Curve], axes: Axes) -> Axes:
    plot, own = curves[0].plot, isinstance(axes, _Axes)
    axes.set(xscale="log" if plot.log_x else "linear", yscale="log" if plot.log_y else "linear")
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.spines[["top", "right"]].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        if own and axis.get_scale() == "log":
            axis.set_major_formatter(_power_of_ten)
    kind = curves[0].kind.partition(" ")[0]
    legend = {"cells": _cells, "node": _graph, "dot": _dots}.get(kind, _lines)(curves, axes)
    for axis in (axes.xaxis, axes.yaxis):
        if own and axis.get_scale() == "log" and abs(np.diff(np.log10(axis.get_view_interval()))[0]) >= 2:
            axis.set_minor_locator(NullLocator())
    place: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if own else {}
    if kind in ("node", "dot"):
        place = {
            "loc": "lower center",
            "bbox_to_anchor": (0.5, 1),
            "ncols": 5,
            "columnspacing": 1,
            "handletextpad": 0.4,
        }
    for text in axes.legend(legend.values(), list(map(_cut_short, legend)), frameon=False, **place).get_texts():
        text.set_parse_math(False)  # a label may be a user's
    return axes


def _cut_short(label: str) -> str:
    return label if len(label) <= 36 else f"{label[:35]}…"


def _power_of_ten(value: float, _: object) -> str:
    """In plain characters. Typesetting them as formulas would double the time of a figure."""
    if 0.01 <= value <= 1000:
        return f"{value:g}"
    factor, _, exponent = f"{value:.0e}".partition("e")
    return f"{factor}×" * (factor != "1") + "10" + str(int(exponent)).translate(_RAISED)


def _graph(curves: Sequence[Curve], axes: Axes) -> dict[str, Any]:
    colours, legend = dict(zip(STANDINGS, (_HOLDS, "#CFE8F7", "#F2A35E", "#D9D9D9", "#F08080"), strict=True)), {}
    for curve in curves:
        if curve.kind == "edge":
            axes.plot(np.add(curve.x, [0.42, -0.42]), curve.y, color="#666666", linewidth=0.7, zorder=0)
            continue
        standing, [x], [y] = curve.kind.removeprefix("node "), curve.x, curve.y
        legend[standing] = axes.add_patch(Rectangle((x - 0.42, y - 0.36), 0.84, 0.72, facecolor=colours[standing]))
        axes.text(x, y, curve.label, ha="center", va="center_baseline", fontsize=9, in_layout=False)
    axes.margins(0.005, 0.01)
    axes.autoscale_view()
    axes.set_axis_off()
    return {standing: legend[standing] for standing in STANDINGS if standing in legend}


def _dots(curves: Sequence[Curve], axes: Axes) -> dict[str, Any]:
    """A row for each label, with ratios against a line at 1. Each ``y`` names a group. Arrows are off scale."""
    rows, groups = (list(dict.fromkeys(names)) for names in zip(*((c.label, c.y[0]) for c in curves), strict=True))
    ratios = np.array([np.inf if curve.x[0] is None else curve.x[0] for curve in curves], dtype=float)
    usual = ratios[(ratios > 1e-3) & (ratios < 1e3)]
    low, high, legend = usual.min(initial=0.7) / 1.15, usual.max(initial=1.4) * 1.15, {}
    for curve, ratio in zip(curves, ratios, strict=True):
        slot = {"met": 0, "false control": 1, "not met": 3, "undecided": 4}.get(curve.y[0], groups.index(curve.y[0]))
        style: Any = {"color": _PALETTE[slot], "linestyle": "", "markersize": 5, "clip_on": False}
        marker = "<" if ratio < low else _MARKERS[slot] if ratio <= high else ">"
        axes.plot(np.clip(np.nan_to_num(ratio, nan=high), low, high), rows.index(curve.label), marker=marker, **style)
        legend[curve.y[0]] = Line2D([], [], marker=_MARKERS[slot], **style)
    axes.axvline(1, color="#333333", linewidth=0.9, zorder=0)
    axes.set(xlim=(low, high), ylim=(len(rows) - 0.4, -0.6))
    axes.set_yticks(range(len(rows)), list(map(_cut_short, rows)), parse_math=False, fontsize=8)
    if high / low < 100:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low > 4 else (1, 1.2, 1.5, 2, 3, 5, 6, 8)))
        axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(axis="y", alpha=0.25, linewidth=0.5)
    return legend


def _cells(curves: Sequence[Curve], axes: Axes) -> dict[str, Any]:
    """A map whose areas are sets of grid points, under its boundaries."""
    areas, plot = [curve for curve in curves if curve.kind == "cells"], curves[0].plot
    xs, ys = (np.unique(np.concatenate([getattr(area, axis) for area in areas])) for axis in "xy")
    grid, spare = np.zeros((len(ys), len(xs))), cycle(_PALE)
    colours = [_HOLDS if area.label == "holds" else next(spare) for area in areas]
    for place, area in enumerate(areas):
        grid[np.searchsorted(ys, area.y), np.searchsorted(xs, area.x)] = place
    edges = _edges(xs, plot.log_x), _edges(ys, plot.log_y)
    axes.pcolormesh(*edges, grid, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(areas) - 0.5, rasterized=True)
    legend: dict[str, Any] = {area.label: Patch(color=colour) for area, colour in zip(areas, colours, strict=True)}
    for curve in curves[len(areas) :]:
        [legend[curve.label]] = axes.plot(
            np.array(curve.x, dtype=float), np.array(curve.y, dtype=float), color="black", linewidth=1.1
        )
    return legend


def _edges(centres: Array, log: bool) -> Array:
    values = np.log(centres) if log else centres
    padded = np.concatenate([[2 * values[0] - values[1]], values, [2 * values[-1] - values[-2]]])
    return np.asarray((np.exp if log else np.asarray)((padded[1:] + padded[:-1]) / 2))


def _lines(curves: Sequence[Curve], axes: Axes) -> dict[str, Any]:
    plot = curves[0].plot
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
    return legend


def render(curves: Sequence[Curve], compact: bool) -> dict[str, bytes]:
    """The figure of curves that share a plot, by file ending."""
    files = {ending: io.BytesIO() for ending in ("png", "pdf")[: 2 - compact]}
    with own_style():
        figure: Any = draw(curves, new_axes()).figure
        if not curves[0].plot.id.startswith("answer."):  # its question is its title
            figure.suptitle(curves[0].plot.title, parse_math=False)
        figure.set_dpi(150 if compact else 200)
        figure.canvas.draw()
        image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
        if compact:
            image.quantize(256, Image.Quantize.MEDIANCUT).save(files["png"], "png", optimize=True)
        else:
            image.save(files["png"], "png")
            figure.set_layout_engine(None)  # it is laid out already
            # As outlines: publishers refuse Type 3 fonts, and embedding another kind takes longer than all the rest.
            for text in figure.findobj(Text):
                text.set_path_effects([patheffects.Normal()])
            figure.savefig(files["pdf"], format="pdf", metadata={"CreationDate": None})
    return {ending: file.getvalue() for ending, file in files.items()}


def formula(latex: str) -> bytes:
    """A formula as SVG outlines, which need no fonts and no scripts."""
    image = io.BytesIO()
    with own_style(**{"mathtext.fontset": "cm", "font.size": 13, "savefig.transparent": True}):
        math_to_image(f"${latex}$", image, format="svg")
    return image.getvalue()
