"""Files of residuals that other programs logged: a NumPy array, a table with one run a column, or one row a step."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from vfosa.data.layout import Layout, find_layout, is_comment, split_rows
from vfosa.data.table import Numbers
from vfosa.support.arrays import Array
from vfosa.support.text import decode, read_bytes
from vfosa.support.validation import InputError

ROLES = {
    "run": ("run", "run_id", "runs", "seed", "replicate", "trial"),
    "step": ("step", "steps", "k", "iteration", "iterations", "iter"),
    "residual": ("residual", "residuals", "residual_norm", "norm"),
    "calls": ("calls", "oracle_calls"),
    "time": ("time", "seconds", "epoch", "epochs"),
}
_NPY = b"\x93NUMPY"
_WITH_COMMA = re.compile(r"\s*[+-]?\d+(,\d+)?([eE][+-]?\d+)?\s*")
Rows: TypeAlias = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Logged:
    runs: Any
    steps: Array | None
    calls: Any
    read_as: str


def read_traces(path: Path) -> Logged:
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_NPY)) == _NPY:
                return _array(path, path)
    content = read_bytes(path)
    if content.startswith(_NPY):
        return _array(io.BytesIO(content), path)
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is an archive or a workbook; save the residuals as .npy or CSV")
    layout = _layout(decode(content, path), path)
    rows = [row for row in split_rows(layout.lines, layout.separator, path, layout.start) if not is_comment(row[1])]
    if rows and layout.header is None and _numbers_runs(rows):
        layout, rows = replace(layout, header=rows[0][1]), rows[1:]
    if not rows:
        raise InputError(f"{path} holds no rows of numbers")
    width = (
        len(layout.header) if layout.header else max(max(i for i, c in enumerate(cells, 1) if c) for _, cells in rows)
    )
    for number, cells in rows:
        if any(cells[width:]) or (layout.separator == " " and len(cells) < width):
            raise InputError(f"{path}, line {number}: {len(cells)} cells, where other rows have {width}")
        cells += [""] * (width - len(cells))
    table = _Table(replace(layout, width=width), rows)
    logged = table.by_rows() if "run" in table.roles and "residual" in table.roles else table.by_columns()
    table.numbers.finish()
    return logged


def _array(source: Any, path: Path) -> Logged:
    try:
        runs = np.load(source, mmap_mode="r" if source is path else None, allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise InputError(f"{path} is not a whole NumPy array of numbers: {error}") from None
    return Logged(runs, None, None, "a NumPy array with one run a row")


def _layout(text: str, path: Path) -> Layout:
    known = tuple(name for names in ROLES.values() for name in names)
    body = [line for line in text.split("\n") if re.match(r"\s*[+-]?\d", line)]
    headed = any(
        "," in line and not line.startswith("#") for line in text[: text.find(body[0]) if body else 0].split("\n")[-2:]
    )
    # Residuals are no whole numbers, so rows like 0,25 are one column with a decimal comma.
    if body and not headed and all(map(_WITH_COMMA.fullmatch, body)):
        text = text.replace(",", ".")
    return find_layout(text, path, known=known, narrowest=1)


def _numbers_runs(rows: Rows) -> bool:
    """Whether the first row only counts the columns, from 0 or from 1."""
    cells = rows[0][1][rows[0][1][0] == "" :]
    return len(cells) > 1 and any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


class _Table:
    def __init__(self, layout: Layout, rows: Rows) -> None:
        self.layout, self.rows, self.numbers = layout, rows, Numbers(layout)
        header = [re.sub(r"[\s-]+", "_", name) for name in layout.header or ()]
        self.roles: dict[str, int] = {}
        for role, names in ROLES.items():
            name = next((name for name in names if name in header), None)
            if name is not None and header.count(name) > 1 and role != "residual":
                raise InputError(f"{layout.source} has two columns called {name!r}")
            if name is not None and header.count(name) == 1:
                self.roles[role] = header.index(name)

    def column(self, column: int, rows: Rows) -> Array:
        for number, cells in rows:
            if cells[column].lower().lstrip("+-") in ("nan", "inf", "infinity"):
                self.numbers.refuse(number, column, cells[column], "is NaN or infinite: that run failed")
        return (
            self.numbers.convert([(number, [cells[column]]) for number, cells in rows], [column])[:, 0]
            if rows
            else np.empty(0)
        )

    def _in_order(self, rows: Rows, column: int | None, run: str = "") -> tuple[Rows, Array]:
        if column is None:
            return rows, np.arange(len(rows))
        steps = self.column(column, rows)
        order = np.argsort(steps, kind="stable")
        if (twice := np.flatnonzero(np.diff(steps[order]) == 0)).size:
            number, cells = rows[order[twice[0] + 1]]
            hint = "; give each method a file of its own" if run else "; name the columns run, step and residual"
            self.numbers.refuse(number, column, cells[column], f"is given twice{run}{hint}")
        return [rows[i] for i in order], steps[order]

    def by_rows(self) -> Logged:
        roles, groups = self.roles, dict[str, Rows]()
        for row in self.rows:
            groups.setdefault(row[1][roles["run"]], []).append(row)
        ordered = [
            self._in_order(groups[name], roles.get("step"), f" for run {name[:30]!r}") for name in sorted(groups)
        ]
        # A step is kept if every run that gets as far has it.
        ks, counts = np.unique(np.concatenate([steps for _, steps in ordered]), return_counts=True)
        common = ks[counts == len(ordered) - np.searchsorted(sorted(steps[-1] for _, steps in ordered), ks)]
        kept = [np.isin(steps, common) for _, steps in ordered]
        runs, calls = (
            [self.column(roles[role], rows)[keep] for (rows, _), keep in zip(ordered, kept, strict=True)]
            if role in roles
            else None
            for role in ("residual", "calls")
        )
        left_out = f", without the {len(ks) - len(common):,} steps that some lack" * (len(common) < len(ks))
        return Logged(runs, common, calls, f"one row a step, of {len(groups):,} run{'s' * (len(groups) > 1)}{left_out}")

    def by_columns(self) -> Logged:
        layout, roles = self.layout, self.roles
        if "run" in roles:
            raise InputError(f"{layout.source} has a column of runs, but none called residual")
        step = roles.get("step")
        firsts = [cells[0] for _, cells in self.rows]
        if step is None and layout.width > 1 and all(map(str.isdecimal, firsts)) and len(set(firsts)) == len(firsts):
            step = 0
        rows, steps = self._in_order(self.rows, step)
        others = (step, roles.get("calls"), roles.get("time"))
        columns = [roles["residual"]] if "residual" in roles else [c for c in layout.columns if c not in others]
        if not columns:
            raise InputError(f"{layout.source} has no column of residuals")
        runs = []
        for column in columns:
            length = next((i for i in range(len(rows), 0, -1) if rows[i - 1][1][column].lower() not in ("", "na")), 0)
            runs.append(self.column(column, rows[:length]))
        calls = self.column(roles["calls"], rows) if "calls" in roles else None
        counted = "" if step is None else f", and steps from {layout.name(step)}"
        return Logged(runs, steps[: max(map(len, runs))], calls, f"one run a column, {len(runs):,} in all{counted}")
