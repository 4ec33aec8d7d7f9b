"""The steps k at which an estimator may change what it does: the numbers that its settings and its code mention."""

from abc import ABC
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from vfosa.estimators import Estimator

LAST_STEP = 10**9
_DEEPEST, _LONGEST = 8, 64
_LIBRARIES = ("vfosa", "builtins", "dataclasses", "fractions", "numpy", "scipy")


def mentioned(estimator: Estimator) -> set[int]:
    """Whole numbers in its fields, its methods and what they refer to, and the lengths of its lists."""
    return {int(number) for number in _numbers(estimator, 0, {}) if 1 <= number <= LAST_STEP and number == int(number)}


def _numbers(value: Any, depth: int, seen: dict[int, Any]) -> Iterator[Any]:
    if isinstance(value, int | float | Fraction | np.integer | np.floating):
        yield value
    elif depth < _DEEPEST and id(value) not in seen and not isinstance(value, str | bytes | ModuleType):
        seen[id(value)] = value
        for part in _parts(value):
            yield from _numbers(part, depth + 1, seen)


def _is_library(value: FunctionType | type) -> bool:
    return value is ABC or str(value.__module__).partition(".")[0] in _LIBRARIES


def _parts(value: Any) -> list[Any]:
    if isinstance(value, range):
        return [value.start, value.stop, value.step, *value[1:2]]
    if isinstance(value, np.ndarray):
        return [value.size, *(value.ravel().tolist() if value.size <= _LONGEST else ())]
    if isinstance(value, dict | list | tuple | set | frozenset):
        items = [*value, *value.values()] if isinstance(value, dict) else list(value)
        return [len(value), *(items if len(value) <= _LONGEST else ())]
    if isinstance(value, CodeType):
        return list(value.co_consts)
    if isinstance(value, MethodType | staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property | partial):
        return [value.fget] if isinstance(value, property) else [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, FunctionType | type) and _is_library(value):
        return []
    if isinstance(value, FunctionType):
        code, cells = value.__code__, [cell.cell_contents for cell in value.__closure__ or () if cell != type(cell)()]
        named = [value.__globals__[name] for name in code.co_names if name in value.__globals__]
        return [*code.co_consts, *named, *cells, *(value.__defaults__ or ())]
    if isinstance(value, type):
        return [part for name, part in vars(value).items() if not name.startswith(("__", "_abc")) or name == "__call__"]
    return [*getattr(value, "__dict__", {}).values(), *type(value).__mro__]
