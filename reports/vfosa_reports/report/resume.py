"""Running the parts of a long job, saving each as it ends so that an interrupted run can go on."""

import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from vfosa_reports.report.folder import Folder
from vfosa_theory.empirical.workers import Workers, code_digest
from vfosa_theory.results import Check, Curve, Plot

VERSION = 1


def _fingerprint(settings: object) -> str:
    """A saved part counts only for the same code and settings, so it can never vouch for other code."""
    return hashlib.sha256(f"{VERSION} {np.__version__} {settings} {code_digest()}".encode()).hexdigest()


def _run(id: str, part: Callable[[], Any]) -> tuple[str, str]:
    def encode(value: Any) -> Any:
        return asdict(value) if isinstance(value, Check) else value.tolist()

    return id, json.dumps(part(), default=encode)


def run_parts(
    parts: Mapping[str, Callable[[], Any]], workers: Workers, folder: Folder | None, settings: object
) -> dict[str, Any]:
    """Each part's result as JSON data, in the order of ``parts``."""
    fingerprint = _fingerprint(settings)
    names = {id: f"parts/{hashlib.sha256((fingerprint + id).encode()).hexdigest()[:24]}.json" for id in parts}
    results: dict[str, Any] = {}
    for id, name in names.items():
        if folder is not None:
            with suppress(OSError, ValueError):
                results[id] = json.loads((folder.path / name).read_bytes())
    tasks = [partial(_run, id, part) for id, part in parts.items() if id not in results]
    for id, text in workers.run(tasks, "parts", ordered=False):
        results[id] = json.loads(text)
        if folder is not None:
            with suppress(OSError):  # a full disk must not end the work; writing the report will tell of it
                folder.write({names[id]: text})
    return {id: results[id] for id in parts}


def as_checks(results: Mapping[str, Any]) -> list[Check]:
    """The checks in results of parts that each returned one check or a list of them."""
    stored = [check for result in results.values() for check in (result if isinstance(result, list) else [result])]
    return [
        Check(
            **check | {"curves": tuple(Curve(**curve | {"plot": Plot(**curve["plot"])}) for curve in check["curves"])}
        )
        for check in stored
    ]
