"""A user's own objects on the command line, given as FILE.py:NAME or module:NAME. Loading one runs that code."""

import difflib
import importlib
import inspect
import sys
import types
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

from vfosa import InputError, Problem, instances
from vfosa.estimators import Estimator
from vfosa.instances import Instance
from vfosa.support.blame import described
from vfosa.support.validation import one_of


def estimator(text: str | None) -> Any:
    """A built-in name stays as it is."""
    return text if text is None or not _is_reference(text) else load(text, Estimator)


def problem(text: str, **order: Any) -> Problem | Instance:
    """A user's problem, or the generated instance of this name, made to ``order``."""
    given = {key: value for key, value in order.items() if value is not None}
    if not _is_reference(text):
        return instances.generate(one_of("problem", text, instances.NAMES), **given)
    for key in given.keys() - {"seed"}:
        raise InputError(f"--{key} is for generated instances, not for a problem of your own")
    found: Problem | Instance = load(text, Problem, Instance)
    return found


def _is_reference(text: str) -> bool:
    return ":" in text or text.endswith(".py")


def load(text: str, *kinds: type) -> Any:
    """The object of that name. A function is called, without arguments, to make it."""
    source, _, name = text.rpartition(":")
    if not source or not all(part.isidentifier() for part in name.split(".")) or text.endswith(".py"):
        raise InputError(f"{text[:80]} must be written FILE.py:NAME or module:NAME, with the NAME of your object")
    try:
        with redirect_stdout(sys.stderr):  # standard output may be a JSON document
            found: Any = _file(Path(source).resolve(), source) if source.lower().endswith(".py") else _module(source)
            for part in name.split("."):
                found = _attribute(found, part, source)
            found = found() if inspect.isfunction(found) else found
    except (Exception, SystemExit) as error:
        if isinstance(error, _Missing):
            raise
        raise InputError(f"loading {text[:200]} raised {described(error)}") from None
    if isinstance(found, type):
        raise InputError(f"{name} in {source} is a class; name an object of it, made as in mine = {name}(…)")
    if kinds and not isinstance(found, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{name} in {source} must be a vfosa {wanted}, but is of type {type(found).__name__}")
    return found


class _Missing(InputError):
    pass


def _attribute(holder: Any, name: str, source: str) -> Any:
    if not hasattr(holder, name):
        near = difflib.get_close_matches(name, dir(holder), n=1)
        raise _Missing(f"{source} defines nothing called {name}." + "".join(f" Did you mean {word}?" for word in near))
    return getattr(holder, name)


def _file(path: Path, source: str) -> types.ModuleType:
    if not path.is_file():
        raise _Missing(f"{source} does not exist")
    return _run(path, path.read_bytes())


@cache
def _run(path: Path, code: bytes) -> types.ModuleType:
    """The module is not left importable, so that workers are sent its objects whole and need not find the file."""
    module = types.ModuleType(f"_own_{path.stem}".replace(".", "_"))
    module.__file__ = str(path)
    before = _look_in(path.parent)
    sys.modules[module.__name__] = module  # dataclasses look their module up while they are made
    try:
        exec(compile(code, path, "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    _send_along(path.parent, before)
    return module


def _module(name: str) -> types.ModuleType:
    before = _look_in(Path.cwd()) - {name}
    try:
        module = importlib.import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise _Missing(f"there is no module called {name[:80]}; a file's name must end in .py") from None
        raise
    _send_along(Path.cwd(), before)
    return module


def _look_in(folder: Path) -> set[str]:
    """Let imports find this folder. Returns the modules that are loaded so far."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    return set(sys.modules)


def _send_along(folder: Path, before: set[str]) -> None:
    """Workers may not see the user's folder, so what was imported from it travels whole."""
    for name in sys.modules.keys() - before:
        file, top = getattr(sys.modules[name], "__file__", None) or "", name.partition(".")[0]
        own = Path(file).resolve().is_relative_to(folder / top) or Path(file).resolve() == folder / f"{top}.py"
        if own and file.endswith(".py"):
            cloudpickle.register_pickle_by_value(sys.modules[name])
