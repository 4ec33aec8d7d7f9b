"""Calling a user's function on one vector at a time."""

from collections.abc import Callable
from typing import Any

from vfosa.support.arrays import Array
from vfosa.support.validation import InputError, real_array


def require_callable(name: str, function: Any) -> None:
    if not callable(function):
        raise InputError(f"{name} must be a function, not {type(function).__name__}")


def call_on_vector(name: str, function: Callable[..., Any], x: Array, *rest: Any) -> Array:
    """``function(x, *rest)`` as a new vector shaped like ``x``. The function cannot change our arrays."""
    value = real_array(f"the value of {name}", function(x.copy(), *rest))
    if value.shape != x.shape:
        raise InputError(f"{name} must return shape {x.shape}, not {value.shape}")
    return value.copy()
