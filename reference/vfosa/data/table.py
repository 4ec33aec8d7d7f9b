"""CSV and TSV tables: numbers with decimal points or commas, and labels that are numbers or text."""

import math
import re
from collections.abc import Callable
from itertools import islice
from typing import NoReturn, TypeAlias

import numpy as np

from vfosa.data.layout import MISSING, Layout, find_layout, looks_numeric
from vfosa.support.arrays import Array
from vfosa.support.validation import InputError

Unread: TypeAlias = Callable[[list[str], int], list[int]]
"""From the names and the number of the features, the places of those that are to be taken as 0."""
_CELLS_AT_ONCE = 2**17
_TRUTH = {"true": "1", "false": "0"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Numbers:
    """Converts cells, and watches that the whole file uses one decimal mark."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._first: dict[str, tuple[int, int, str]] = {}
        """Where each mark first appears."""
        self._certain = False
        """Whether a cell has shown that the mark does not group thousands."""

    def convert(self, rows: list[tuple[int, list[str]]], columns: list[int]) -> Array:
        """Each row holds the cells of ``columns`` only."""
        text = "\n".join(["\n".join(cells) for _, cells in rows]).replace("−", "-")
        if "e\n" in f"{text}\n".lower():
            rows = [(number, [_TRUTH.get(cell.lower(), cell) for cell in cells]) for number, cells in rows]
            text = "\n".join(["\n".join(cells) for _, cells in rows]).replace("−", "-")
        marks = [mark for mark in ".," if mark in text]
        if marks and not (self._certain and marks == list(self._first)):
            self._note_marks(rows, columns)
        try:
            values = np.array(text.replace(",", ".").split("\n"), dtype=float).reshape(len(rows), len(columns))
            if np.isfinite(values).all() and text.isascii() and "_" not in text:
                return values
        except ValueError:
            pass
        return self._explain(rows, columns)

    def _note_marks(self, rows: list[tuple[int, list[str]]], columns: list[int]) -> None:
        for number, cells in rows:
            for column, typed in zip(columns, cells, strict=True):
                cell = typed.replace("−", "-")
                if (mark := "," if "," in cell else "." if "." in cell else None) and _NUMBER.fullmatch(cell):
                    self._first.setdefault(mark, (number, column, cell))
                    self._certain = self._certain or not _THOUSANDS.fullmatch(cell)
        if len(self._first) == 2:
            earlier, later = sorted(self._first.values())
            self.refuse(*later, f"has another decimal mark than {earlier[2]!r} on line {earlier[0]}")

    def finish(self) -> None:
        for mark, place in self._first.items():
            if not self._certain and (mark == "," or self._layout.separator == ";"):
                self.refuse(*place, "could be a decimal or thousands; save as comma-separated with decimal points")

    def _explain(self, rows: list[tuple[int, list[str]]], columns: list[int]) -> NoReturn:
        number, column, cell = next(
            (number, column, cell)
            for number, cells in rows
            for column, typed in zip(columns, cells, strict=True)
            if not _NUMBER.fullmatch(cell := typed.replace("−", "-")) or math.isinf(float(cell.replace(",", ".")))
        )
        hint = "; write it without thousands separators" if looks_numeric(cell) and "e" not in cell.lower() else ""
        if cell[:1].isalpha() and cell.lower() not in ("inf", "infinity"):
            hint = "; encode a column of categories as indicators, as pandas.get_dummies does, or drop it"
        if self._layout.header is None and number == self._layout.start + 1:
            hint = "; if this row holds the names of the columns, say --header"
        self.refuse(
            number, column, cell, "is a missing value" if cell.lower() in MISSING else f"is not a finite number{hint}"
        )

    def refuse(self, number: int, column: int, cell: str, fault: str) -> NoReturn:
        raise InputError(f"{self._layout.source}, line {number}, {self._layout.name(column)}: {cell[:30]!r} {fault}")


def parse_table(
    text: str,
    source: object,
    label: str | int | None = None,
    unread: Unread | None = None,
    header: bool | None = None,
    classes: bool = True,
) -> tuple[Array, Array, str, list[str]]:
    """Features, labels, where they were found, and the features' names. Two words become 0 and 1 in alphabetical
    order."""
    layout = find_layout(text, source, label, header_row=header)
    target, numbers, rows = layout.label_column(label, classes), Numbers(layout), layout.rows()
    columns, parts, labels = [column for column in layout.columns if column != target], [], []
    names = [layout.titles[c] for c in columns] if layout.titles else []
    skipped = {columns[place] for place in unread(names, len(columns))} if unread else set()
    while some := list(islice(rows, max(1, _CELLS_AT_ONCE // layout.width))):
        parts.append(
            numbers.convert(
                [(number, ["0" if c in skipped else cells[c] for c in columns]) for number, cells in some], columns
            )
        )
        labels += [(number, cells[target]) for number, cells in some]

    if not labels:
        raise InputError(f"{source} holds no rows of numbers")
    found = f"labels from {layout.name(target)}"
    if 2 * sum(looks_numeric(cell) for _, cell in labels) > len(labels):
        y = numbers.convert([(number, [cell]) for number, cell in labels], [target])[:, 0]
    else:
        first_seen = {cell.casefold(): (number, target, cell) for number, cell in reversed(labels)}
        for name in first_seen.keys() & set(MISSING):
            numbers.refuse(*first_seen[name], "is a missing value")
        if len(first_seen) > 2:
            one, two, third = sorted(first_seen.values())[:3]
            numbers.refuse(*third, f"is a third class, after {one[2][:30]!r} and {two[2][:30]!r}")
        last = max(first_seen)
        found += f", with {last[:30]!r} as class 1"
        y = np.array([cell.casefold() == last for _, cell in labels], dtype=float)
    numbers.finish()
    if layout.header:
        found += (
            "; features " + ", ".join(repr(layout.header[c][:30]) for c in columns[:6]) + ", …" * (len(columns) > 6)
        )
    return np.concatenate(parts), y, found, names
