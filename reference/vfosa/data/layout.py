"""Finding the rows of a table in CSV or TSV text: its separator, its header and its label column."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from vfosa.support.validation import InputError, one_of, whole

LABEL_NAMES = ("label", "labels", "class", "target", "outcome", "y")
MISSING = ("", "na", "n/a", "nan", "null", "?", "#n/a")
_NOT_NAMES = (*MISSING, "true", "false", "inf", "-inf", "infinity")
_SEPARATORS = "\t;|, "
_SAMPLE = 200
_NUMERIC = re.compile(r"[+\-−]?[.,]?\d[\d.,' ]*([eE][+\-−]?\d+)?")


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error value, such as #DIV/0!, starts a row of data."""
    return cells[0].startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", cells[0])


def split_rows(lines: list[str], separator: str, source: object, start: int = 0) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with its line number. Cells are trimmed."""
    trimmed = (line.strip() if separator == " " else line for line in islice(lines, start, None))
    reader = csv.reader((f"{line}\n" for line in trimmed), delimiter=separator, skipinitialspace=True)
    number = start + 1
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield number, cells
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: {error}; a quote may be left open") from None


@dataclass(frozen=True)
class Layout:
    source: object
    lines: list[str]
    separator: str
    start: int
    """The number of lines above the data."""
    width: int
    header: list[str] | None
    titles: list[str] | None
    """The header as it was typed."""

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for number, cells in split_rows(self.lines, self.separator, self.source, self.start):
            if is_comment(cells):
                continue
            if len(cells) < self.width or any(cells[self.width :]):
                raise InputError(
                    f"{self.source}, line {number}: {len(cells)} cells, where other rows have {self.width}"
                )
            yield number, cells

    @property
    def columns(self) -> range:
        """First columns without a name hold row names, as pandas and R write them, once for each time it was saved."""
        unnamed = [re.fullmatch(r"|unnamed: 0(\.\d+)*", name) is not None for name in self.header or ()]
        return range([*unnamed, False].index(False), self.width)

    def name(self, column: int) -> str:
        return f"column {column + 1}" + (f" ({self.header[column][:30]!r})" if self.header else "")

    def label_column(self, label: str | int | None, classes: bool = True) -> int:
        """If the labels are no ``classes``, two values in a column say nothing about it."""
        names = self.header or []
        wanted = None if label is None else str(label).strip().casefold()
        if wanted is not None and wanted not in names:
            if wanted in ("first", "last"):
                return self.columns[-(wanted == "last")]
            if not looks_numeric(wanted) and not names:
                raise InputError(f"{self.source} has no header, so label must be a column's number, first or last")
            if looks_numeric(wanted):
                return whole("the label column", wanted, 1, self.width) - 1
            one_of("label", wanted, names)
        if name := wanted or next((name for name in LABEL_NAMES if name in names), None):
            if names.count(name) > 1:
                raise InputError(f"{self.source} has two columns called {name!r}; give the label column by its number")
            return names.index(name)
        if not classes:
            return self.columns[-1]

        ends: dict[int, set[str]] = {self.columns[0]: set(), self.columns[-1]: set()}
        for _, cells in self.rows():
            for column, seen in ends.items():
                seen.add(cells[column].casefold())
            if all(len(seen) > 2 for seen in ends.values()):
                break
        binary = [column for column, seen in ends.items() if len(seen) == 2]
        if len(binary) == 2:
            raise InputError(f"{self.source}: the first and the last column could both be labels; choose with --label")
        return binary[0] if binary else self.columns[-1]


def _used(cells: list[str]) -> int:
    """The length of a row without the empty cells at its end."""
    return next(count for count in range(len(cells), 0, -1) if cells[count - 1])


def _separator(lines: list[str], source: object, narrowest: int) -> str:
    """The first that splits most lines. The comma comes late, because it may be a decimal mark."""
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        return stated[1]
    for separator in _SEPARATORS:
        sample = [
            len(cells) > 1 for _, cells in islice(split_rows(lines, separator, source), _SAMPLE) if cells[0][:1] != "#"
        ]
        if sample and sample[-1] and 2 * sum(sample) >= len(sample):
            return separator
    if narrowest == 1:
        return "\t"
    raise InputError(f"{source} holds no rows of data: neither LIBSVM rows nor a table with two or more columns")


def find_layout(
    text: str,
    source: object,
    label: str | int | None = None,
    known: tuple[str, ...] = LABEL_NAMES,
    narrowest: int = 2,
    header_row: bool | None = None,
) -> Layout:
    """Rows without any number above the data are titles, and one of them may be the header.

    A row that holds ``label`` or one of ``known`` is a header, even if it holds numbers too.
    ``header_row`` says whether there is a header, which settles whether a first row of numbers is one.
    """
    if text.startswith("%%MatrixMarket"):
        raise InputError(f"{source} is a Matrix Market file, which has no labels; save it as LIBSVM or .npz")
    lines = text.split("\n")
    separator = _separator(lines, source, narrowest)
    sample = list(islice(split_rows(lines, separator, source), _SAMPLE))
    if _counts_the_rest(sample, lines):
        sample = sample[1:]
    marks = {*known, *([str(label).casefold()] if label and not looks_numeric(str(label)) else [])}
    first = _first_row_of_data(sample, marks, source, header_row)
    if first is None:
        raise InputError(f"{source} holds no rows of numbers")
    width = Counter(_used(cells) for _, cells in sample[first:]).most_common(1)[0][0]
    start, header, titles = sample[first][0] - 1, None, None
    if headings := [(number, cells) for number, cells in sample[:first] if sum(map(bool, cells)) > 1]:
        # One that names the labels comes first, then one that is no comment, then the lowest.
        number, cells = max(
            headings, key=lambda row: (bool(marks & set(_names(row[1]))), not row[1][0].startswith("#"), row[0])
        )
        names = _names(cells)
        if len(names) == width - 1 and "" not in names and _has_row_names(sample[first:]):
            names.insert(0, "")
        if len(names) == width or len(sample[first][1]) >= len(names) > width:
            start, header, width = number, names, len(names)
            titles = ["", *(cell.lstrip("# ") for cell in cells[: _used(cells)])][-width:]
        elif separator != " " and not cells[0].startswith("#"):
            raise InputError(f"{source}, line {number}: the header has {len(names)} names, but rows have {width} cells")
    layout = Layout(source, lines, separator, start, width, header, titles)
    if len(layout.columns) < narrowest:
        raise InputError(f"{source} needs a column of labels and at least one of features")
    return layout


def _first_row_of_data(
    sample: list[tuple[int, list[str]]], marks: set[str], source: object, header_row: bool | None
) -> int | None:
    numeric = [i for i, (_, cells) in enumerate(sample) if not is_comment(cells) and any(map(looks_numeric, cells))]
    above = [_used(cells) for _, cells in sample[: numeric[0]] if not is_comment(cells)] if numeric else []
    in_words = any(1 < count >= _used(sample[numeric[0]][1]) for count in above)
    if header_row is not None:
        return next(iter(numeric[header_row and not in_words :]), None)
    for i, (number, _) in enumerate(sample):
        heading = _is_heading(sample[i:], marks)
        if heading is None and not in_words:
            raise InputError(
                f"{source}, line {number}: this could be a header of numbers or data; say --header or --no-header"
            )
        if not heading:
            return i
    return None


def _names(cells: list[str]) -> list[str]:
    return [cell.lstrip("# ").casefold() for cell in cells[cells[0] == "#" : _used(cells)]]


def _is_heading(rows: list[tuple[int, list[str]]], marks: set[str]) -> bool | None:
    """About the first of ``rows``, or None if that is unclear.

    Names may be numbers if one name marks the labels, if two are words, or if they count from 0.
    """
    cells, below = rows[0][1], [cells for _, cells in rows[1:]]
    if is_comment(cells):
        return True
    if not any(map(looks_numeric, cells)):
        return not any(cell.casefold() in MISSING[1:] for cell in cells)
    for column, cell in enumerate(cells):
        if cell.casefold() in marks and not any(row[column : column + 1] == [cell] for row in below):
            # A lone y may be the one "yes" among the labels.
            return cell.casefold() != "y" or all(row[column:] and looks_numeric(row[column]) for row in below)
    columns = [[row[column] for row in below if row[column:]] for column in range(len(cells))]
    over_numbers = [cell for cell, rest in zip(cells, columns, strict=True) if rest and all(map(looks_numeric, rest))]
    if sum(not looks_numeric(cell) and cell.casefold() not in _NOT_NAMES for cell in over_numbers) > 1:
        return True
    counted = cells[cells[0] == "" :]
    if len(counted) > 2 and all(re.fullmatch(r"[1-9]\d{0,8}", cell, re.ASCII) for cell in counted):
        fractional = sum(len(rest) > 4 and not any(c.lstrip("+-").isdecimal() for c in rest) for rest in columns)
        if fractional > 1 and all(int(a) < int(b) for a, b in pairwise(counted)):
            return None
    if len(counted) > 2 and all(re.fullmatch(r"[1-9]\d{2,3}", cell, re.ASCII) for cell in counted):
        steps = {int(b) - int(a) for a, b in pairwise(counted)}
        if (
            len(steps) == 1
            and min(steps) > 0
            and not all(cell.isdecimal() and len(cell) > 2 for row in below for cell in row)
        ):
            return None
    # Frames that are put side by side each count from 0.
    follows = all(
        cell in ("0", str(int(last) + 1)) for last, cell in pairwise(counted) if last.isdecimal() and len(last) < 9
    )
    if counted[:2] != ["0", "1"] or not follows or not all(map(str.isdecimal, counted)):
        return False
    whole_numbers = all(cell.lstrip("+-").isdigit() for row in below for cell in row)
    if whole_numbers and "2" not in counted:
        return False  # an ordinary row of indicators
    return None if cells[0] and whole_numbers else True


def _has_row_names(rows: list[tuple[int, list[str]]]) -> bool:
    """R's write.table gives that column no name. They all differ, and are words or whole numbers."""
    names = [cells[0] for _, cells in rows]
    return len(set(names)) == len(names) and all(name.isdecimal() or not looks_numeric(name) for name in names)


def _counts_the_rest(sample: list[tuple[int, list[str]]], lines: list[str]) -> bool:
    """scikit-learn's own files start with the numbers of rows and features, and the names of the classes."""
    if len(sample) < 2 or len(first := sample[0][1]) < 3 or any(map(looks_numeric, first[2:])):
        return False
    return first[:2] == [str(sum(map(bool, map(str.strip, lines))) - 1), str(len(sample[1][1]) - 1)]
