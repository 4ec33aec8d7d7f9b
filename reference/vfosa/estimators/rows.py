"""Picking replicates out of a draw, an estimate or a state, whatever it is made of."""

from collections.abc import Iterator, Mapping
from types import FunctionType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from vfosa.estimators.base import Estimator
from vfosa.estimators.table import Table
from vfosa.operators import Operator
from vfosa.support.arrays import Array

Place: TypeAlias = tuple[Any, ...]
"""The fields, keys and indices that lead to an array."""
_SHARED = (type, FunctionType, ModuleType, Operator, Estimator)


def _parts(value: Any) -> dict[Any, Any]:
    if isinstance(value, dict):
        return value
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    if isinstance(value, _SHARED):
        return {}
    if hasattr(value, "__dataclass_fields__") and not hasattr(value, "__dict__"):
        return {name: getattr(value, name) for name in value.__dataclass_fields__}
    return getattr(value, "__dict__", {})


def arrays(value: Any, place: Place = ()) -> Iterator[tuple[Place, Array]]:
    if isinstance(value, np.ndarray | Table):
        yield place, value.array() if isinstance(value, Table) else value
    else:
        for key, part in _parts(value).items():
            yield from arrays(part, (*place, key))


def take(value: Any, rows: Array, axes: Mapping[Place, int | None] | None = None, place: Place = ()) -> Any:
    """A copy that holds the given replicates. They lie along axis 0, unless ``axes`` names another or none."""
    if isinstance(value, np.ndarray):
        axis = axes.get(place, 0) if axes else 0
        return value if axis is None or not value.ndim else value.take(rows, axis)
    if isinstance(value, Table):
        return Table(value.array().take(rows, 0))
    if value is None or type(value) is int or not (parts := _parts(value)):
        return value
    picked = {key: take(part, rows, axes, (*place, key)) for key, part in parts.items()}
    if isinstance(value, dict):
        return picked
    if isinstance(value, list | tuple):
        return getattr(type(value), "_make", type(value))(picked.values())
    other = object.__new__(type(value))
    for key, part in picked.items():
        object.__setattr__(other, key, part)
    return other


def replicate_axes(few: Any, more: Any, counts: tuple[int, int]) -> dict[Place, int | None]:
    """Where the replicates lie in each array, from the same value made for two numbers of them."""
    shapes = {place: array.shape for place, array in arrays(more)}
    return {
        place: next((i for i, pair in enumerate(zip(array.shape, shapes[place], strict=False)) if pair == counts), None)
        for place, array in arrays(few)
        if place in shapes
    }


def same(first: Any, second: Any, tolerance: float = 0.0) -> bool:
    """Whether the arrays that both hold agree."""
    others = dict(arrays(second))
    return all(_agree(array, others[place], tolerance) for place, array in arrays(first) if place in others)


def _agree(first: Array, second: Array, tolerance: float) -> bool:
    if first.shape != second.shape or first.dtype.kind != "f":
        return first.dtype == object or np.array_equal(first, second)
    if (first == second).all():
        return True
    return np.allclose(first, second, tolerance, tolerance * np.abs(first[np.isfinite(first)]).max(initial=0), True)
