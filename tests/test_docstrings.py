"""Every public name has its arguments, its result and an example, and the examples run."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import vfosa

ROOT = Path(__file__).parents[1]
MODULES = sorted(
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts)
    for top in ("reference", "theory", "gate", "reports")
    for path in (ROOT / top).rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("name", MODULES)
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(name))
    assert (result.failed, result.attempted > 0) == (0, True)


def public():
    names = ["vfosa", "vfosa_theory", "vfosa_gate", "vfosa_reports"]
    names += [f"vfosa.{name}" for name in vfosa.__all__ if hasattr(getattr(vfosa, name), "__path__")]
    found = {
        f"{m.__name__}.{name}": getattr(m, name) for m in map(importlib.import_module, names) for name in m.__all__
    }
    return {name: value for name, value in found.items() if callable(value)}


def missing(value):
    text = value.__doc__ or ""
    arguments = [] if value is vfosa.InputError else inspect.signature(value).parameters
    absent = [name for name in arguments if not re.search(rf"^ +\**{name}: ", text, re.MULTILINE)]
    return absent + [word for word in (">>> ", "Returns:")[: 1 + inspect.isfunction(value)] if word not in text]


def test_every_public_name_is_explained():
    assert missing(lambda x: x) == ["x", ">>> ", "Returns:"]
    assert {name: gaps for name, value in public().items() if (gaps := missing(value))} == {}
