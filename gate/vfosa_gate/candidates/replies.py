"""Reading a reply, as JSON writers of other languages really write it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.results import Fault

_NOT_FINITE = {"nan", "na", "inf", "-inf", "infinity", "-infinity"}


def quoted(value: object) -> str:
    """A candidate's text, cut short and with control characters spelt out."""
    text = value if isinstance(value, str) else str(value)
    return repr(text[:200]) + "…" * (len(text) > 200)


def unboxed(value: Any) -> Any:
    """R writes every scalar as an array of one."""
    return value[0] if isinstance(value, list) and len(value) == 1 else value


@dataclass(frozen=True)
class Answer:
    x: Array
    calls: Any
    """As the candidate wrote it; None if it did not."""


def answer(reply: Any, request: dict[str, Any], any_layout: bool = False) -> Answer:
    x, calls = iterates(reply, request, any_layout), unboxed(reply.get("calls"))
    return Answer(x, None if calls in ([], {}) else calls)


def iterates(reply: Any, request: dict[str, Any], any_layout: bool = False) -> Array:
    """The iterates of a reply, or a part's value at each point. ``any_layout`` also takes them by columns, or as
    one flat list."""
    if not isinstance(reply, dict):
        raise Fault("malformed", f"The reply is not a JSON object: {quoted(reply)}.", fatal=True)
    if unboxed(reply.get("id")) != request["id"]:
        given = f"the id {quoted(reply['id'])}" if "id" in reply else "no id"
        raise Fault("malformed", f"The reply to {request['id']} has {given}.", fatal=True)
    # In an array of MATLAB structs or an R data frame, a field that is not used is written as empty.
    x, skip = (None if reply.get(key) in (None, [], {}, False) else reply[key] for key in ("x", "skip"))
    if x is None and skip is not None:
        raise Fault("skipped", f"The candidate skips it: {quoted(unboxed(skip))}.")
    if x is None or skip:
        raise Fault("malformed", f'The reply to {request["id"]} must hold either "x" or "skip".')
    points = request.get("points")
    rows, dim = (len(points), len(points[0])) if points else (request["steps"] + 1, len(request["x0"]))
    try:
        found = np.array(_numbers(x, depth=2))
    except (ValueError, OverflowError):
        raise Fault(
            "malformed", f'"x" in the reply to {request["id"]} is not a rectangular array of numbers.'
        ) from None
    if any_layout and found.shape == (rows * dim,):
        layouts = (found.reshape(rows, dim), found.reshape(dim, rows).T)
        return layouts[0] if points else min(layouts, key=lambda layout: float(np.abs(layout[0] - request["x0"]).max()))
    if any_layout and found.shape == (dim, rows) != (rows, dim):
        return found.T
    if found.shape != (rows, dim):
        wanted = "for each point a vector" if points else f"x0 and {rows - 1} more iterates"
        raise Fault(
            "malformed",
            f'"x" in the reply to {request["id"]} has shape {found.shape}; '
            f"it must hold {wanted} of length {dim}, so shape {(rows, dim)}.",
        )
    return found


def _numbers(value: Any, depth: int) -> Any:
    if type(value) is float:
        return value
    if isinstance(value, list) and depth:
        if depth == 1 and set(map(type, value)) == {float}:
            return value
        return [_numbers(item, depth - 1) for item in value]
    value = unboxed(value)
    if value is None or (isinstance(value, str) and value.lower() in _NOT_FINITE):
        return math.nan
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError
    return float(value)
