"""The data of the logistic experiment: files, or a generated set."""

import hashlib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

import vfosa
from vfosa.operators.linear import binary_labels
from vfosa.support.arrays import Array
from vfosa.support.memory import require_memory
from vfosa.support.validation import InputError, whole

PAPER_SHAPES = {"gisette": (6000, 5000), "w8a": (49_749, 300), "a9a": (32_561, 123), "mnist": (60_000, 784)}
_QUICK_ROWS, _QUICK_ENTRIES = 2000, 250_000
_NOT_DATA = re.compile(r"\..*|(readme|licen[cs]e).*|.*\.md", re.IGNORECASE)


@dataclass(frozen=True)
class Dataset:
    name: str
    rows: int
    features: int
    path: Path | None = None
    label: str | None = None
    digits: bool = False
    digest: str = ""
    """Of the file, so that saved parts are never used for other data."""
    all_rows: int | None = None
    """The rows in the file, if only a sample of them is used."""

    def read(self) -> tuple[Any, Array]:
        """Prepared features, and labels of two classes."""
        if self.path is None:
            rng = np.random.default_rng(0)
            X = rng.standard_normal((self.rows, self.features)) + 1
            scores = (X[:, :5] - 1).sum(axis=1)
            return vfosa.data.prepare(X), rng.random(self.rows) < special.expit(2 * scores)
        X, y = vfosa.data.load(self.path, label=self.label, width=self.features)
        y = y % 2 if self.digits else y
        if self.all_rows is not None:
            # Even steps through the rows in order of their labels keep both classes.
            kept = np.argsort(y, kind="stable")[np.linspace(0, len(y) - 1, self.rows).astype(int)]
            X, y = X[kept], y[kept]
        return vfosa.data.prepare(X), y

    @property
    def description(self) -> str:
        text = (
            f"{self.name}: {self.rows:,} rows, {self.features:,} features{', even against odd digits' * self.digits}."
        )
        text += f" They are a sample of the file's {self.all_rows or 0:,}." * (self.all_rows is not None)
        for name, (rows, _) in PAPER_SHAPES.items():
            if self.name.lower().startswith(name) and self.rows != rows:
                text += f" The paper's {name} has {rows:,} rows, so this does not test its statements on {name}."
        return text + " It is generated, so it does not test the paper's statements on its data." * (self.path is None)


def generated(shape: str) -> Dataset:
    rows, cross, features = shape.lower().replace("×", "x").partition("x")
    if not cross:
        raise InputError(f"shape must be ROWSxFEATURES, as in 6000x5000, not {shape[:40]!r}")
    dataset = Dataset("generated", whole("the rows of shape", rows, 20), whole("the features of shape", features))
    require_memory("the generated features", 3 * dataset.rows * dataset.features)
    return dataset


def found_in(path: Path, label: str | None) -> tuple[Dataset, ...]:
    """A file, or the files of a folder. All are read once now, so that a bad one is refused before any work."""
    files = (
        sorted(f for f in path.iterdir() if f.is_file() and not _NOT_DATA.fullmatch(f.name))
        if path.is_dir()
        else [path]
    )
    if not files:
        raise InputError(f"{path} holds no data files")
    stems = [file.name.partition(".")[0] for file in files]
    return tuple(
        _inspect(f, stem if stems.count(stem) == 1 else f.name, label) for f, stem in zip(files, stems, strict=True)
    )


def thinned(datasets: tuple[Dataset, ...]) -> tuple[Dataset, ...]:
    """Samples of the files that are small enough for a quick run."""
    limits = [max(20, min(_QUICK_ROWS, _QUICK_ENTRIES // d.features) // len(datasets)) for d in datasets]
    return tuple(
        replace(d, rows=limit, all_rows=d.rows) if d.path and d.rows > limit else d
        for d, limit in zip(datasets, limits, strict=True)
    )


def _inspect(file: Path, name: str, label: str | None) -> Dataset:
    X, y = vfosa.data.load(file, label=label)
    digits = np.array_equal(np.unique(y), np.arange(10))
    try:
        binary_labels(y % 2 if digits else y, len(y))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    # No row of mnist uses its last four pixels, so its LIBSVM file reads 780 wide.
    features = PAPER_SHAPES["mnist"][1] if digits and X.shape[1] == 780 else X.shape[1]
    with file.open("rb") as content:
        digest = hashlib.file_digest(content, "sha256").hexdigest()
    return Dataset(name, len(y), features, file.resolve(), label, digits, digest)
