"""The LIBSVM format: a label, then ``index:value`` pairs, one row a line."""

import math
import re
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from vfosa.support.arrays import Array, blocks
from vfosa.support.validation import InputError

WIDEST = 10**8

_NUMBER = r"[+-]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?+\d++)?+"
_ROW = re.compile(rf"{_NUMBER}(?:[ \t]++\d++:{_NUMBER})*+", re.ASCII)
_QUERY = re.compile(r"^(\S+)\s+qid:\d+(?!\S)", re.IGNORECASE)
_ROW_START = re.compile(
    r"^[ \t]*+[^\s#;:\"]{1,40}+(?<![,|])[ \t\xa0]++(?:qid|-?\d++):(?!\d\d[:,;])", re.MULTILINE | re.IGNORECASE
)
_ZERO_BASED = re.compile(r"^#.*\bzero-based", re.MULTILINE | re.IGNORECASE)
_LINES_AT_ONCE = 4096


def is_libsvm(text: str) -> bool:
    """Whether one of the first rows starts with a label and an ``index:value`` pair."""
    return _ROW_START.search(text, 0, 2**20) is not None


def parse_libsvm(text: str, source: object, width: int | None = None) -> tuple[Any, Array]:
    """A CSR matrix and the labels. Indices count from 1, unless an index 0 appears or a comment says zero-based."""
    numbered = [
        (number, row)
        for number, line in enumerate(text.split("\n"), 1)
        if (row := _QUERY.sub(r"\1", line.partition("#")[0].replace("\xa0", " ").strip()))
    ]
    if not numbered:
        raise InputError(f"{source} holds no rows of data")
    parts = [_parse_rows(numbered[part], source) for part in blocks(len(numbered), 1, _LINES_AT_ONCE)]
    labels, counts, indices, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    starts = np.append(0, counts.cumsum())

    base = 0 if (indices.size and indices.min() == 0) or _ZERO_BASED.search(text, 0, 4096) else 1
    needed = int(indices.max(initial=base - 1)) + 1 - base
    if width is not None and width < needed:
        line = numbered[np.searchsorted(starts, indices.argmax(), side="right") - 1][0]
        raise InputError(f"{source}, line {line}: index {indices.max()} needs a width of {needed}, not {width}")
    if not (width or needed):
        raise InputError(f"{source} holds labels but no features")
    X = sparse.csr_array((values, indices - base, starts), shape=(len(labels), width or needed))
    X.sort_indices()
    if not X.has_canonical_format:
        _explain(numbered, source)
    return X, labels


def _parse_rows(numbered: list[tuple[int, str]], source: object) -> tuple[Array, Array, Array, Array]:
    rows = [row for _, row in numbered]
    if not all(map(_ROW.fullmatch, rows)):
        _explain(numbered, source)
    counts = np.array([row.count(":") for row in rows])
    numbers = np.fromstring(" ".join(rows).replace(":", " "), sep=" ")
    label_places = np.arange(len(rows)) + 2 * (counts.cumsum() - counts)
    pairs = np.delete(numbers, label_places).reshape(-1, 2)
    if not np.isfinite(numbers).all() or pairs[:, 0].max(initial=0) > WIDEST:
        _explain(numbered, source)
    return numbers[label_places], counts, pairs[:, 0].astype(np.int32), pairs[:, 1].copy()


def _is_finite_number(token: str) -> bool:
    return re.fullmatch(_NUMBER, token, re.ASCII) is not None and math.isfinite(float(token))


def _fault(row: str) -> str | None:
    label, *pairs = re.split(r"[ \t]+", row)
    if not _is_finite_number(label):
        return f"the label {label[:30]!r} is not a finite number"
    seen = set()
    for pair in pairs:
        index, colon, value = pair.partition(":")
        if not (colon and index.isascii() and index.isdigit()):
            return f"{pair[:30]!r} is not of the form index:value"
        if float(index) > WIDEST:
            return f"index {index[:30]} is above the limit of {WIDEST:,} features"
        if not _is_finite_number(value):
            return f"index {index} has " + (f"the value {value[:30]!r}, not a finite number" if value else "no value")
        if float(index) in seen:
            return f"index {index} appears twice"
        seen.add(float(index))
    return None


def _explain(numbered: list[tuple[int, str]], source: object) -> NoReturn:
    """Go through rows that are known to hold a fault, slowly, and name the first."""
    number, fault = next((number, fault) for number, row in numbered if (fault := _fault(row)))
    raise InputError(f"{source}, line {number}: {fault}")
