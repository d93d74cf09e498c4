"""Tables as people save them: CSV in any dialect or a spreadsheet, with title rows and blank rows."""

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from epiloom.core.errors import InputError, Problems, at_line, suggestion
from epiloom.core.text import decode, parse_number, read_bytes

HEADER_SEARCH_ROWS = 30
MISSING = frozenset({"", "na", "<na>", "n/a", "nan", "null"})

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DELIMITERS = ",;\t|"
_WITH_COMMA = re.compile(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?")
_WITH_POINT = re.compile(r"[+-]?\d*\.\d+(?:[eE][+-]?\d+)?")
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class DateCell(str):
    """A cell that a spreadsheet holds as a date, in ISO form."""


@dataclass
class Table:
    """Trimmed text cells, with the place that each came from. ``delimiter`` is empty for a spreadsheet."""

    path: Path
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> int | None:
        """The position of the first of these columns that exists, whatever its case and punctuation."""
        keys = [column_key(name) for name in self.header]
        for name in names:
            if keys.count(column_key(name)) > 1:
                raise InputError(f"there is more than one column {name!r}", self.path)
            if column_key(name) in keys:
                return keys.index(column_key(name))
        return None

    def column(self, name: str | int) -> int:
        position = name if isinstance(name, int) else self.find(name)
        if position is None:
            raise InputError(f"there is no column {name!r}{suggestion(str(name), self.header)}", self.path)
        return position

    def where(self, row: int, column: str | int) -> str:
        position = self.column(column)
        name = self.header[position] if position < len(self.header) else ""
        cell = f"cell {column_letters(position)}{self.lines[row]}" + (f" ({name})" if name else "")
        return f"{at_line(self.path, self.lines[row])}, {cell}" if self.delimiter else f"{self.path}, {cell}"

    def texts(self, column: str | int) -> list[str]:
        position = self.column(column)
        return [row[position] for row in self.rows]

    def numbers(self, column: str | int, *, missing: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers; with ``missing``, blank and NA cells become NaN."""
        cells = self.texts(column)
        parsed: dict[str, float] = {}
        problems = Problems()
        for row, cell in enumerate(cells):
            if cell not in parsed:
                try:
                    parsed[cell] = np.nan if missing and cell.lower() in MISSING else self.number(cell)
                except ValueError as error:
                    problems.add(str(error), self.where(row, column))
        problems.raise_errors()
        return np.array([parsed[cell] for cell in cells], dtype=np.float64)

    def number(self, cell: str) -> float:
        """One cell as a number, by this file's decimal mark."""
        if isinstance(cell, DateCell):
            raise ValueError(f"expected a number, found the date {cell}")
        if self.delimiter in ("", ",") or ("," not in cell and "." not in cell):
            return parse_number(cell)
        mark = "," if "," in cell else "."
        if self._decimal_marks == {mark} and cell.count(mark) == 1:
            return parse_number(cell.replace(",", "."))
        if _WITH_COMMA.fullmatch(cell) or _WITH_POINT.fullmatch(cell):
            raise ValueError(
                f"cannot tell whether {mark!r} in {cell!r} marks decimals or thousands; "
                "use one decimal mark and no thousands separator"
            )
        return parse_number(cell)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell proves to be decimal, else the one that goes with the delimiter."""
        marks = set()
        for cell in {cell for row in self.rows for cell in row}:
            if not _LIKE_THOUSANDS.fullmatch(cell):
                if _WITH_COMMA.fullmatch(cell):
                    marks.add(",")
                elif _WITH_POINT.fullmatch(cell):
                    marks.add(".")
        return marks or ({","} if self.delimiter == ";" else set())


def column_key(name: str) -> str:
    """A column name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name).casefold()


def column_letters(position: int) -> str:
    """A spreadsheet's name for a column: 0 is A, 26 is AA."""
    quotient, letter = divmod(position, 26)
    return (column_letters(quotient - 1) if quotient else "") + chr(ord("A") + letter)


def read_table(path: Path, expect: Sequence[str] = (), *, header: bool = True) -> Table:
    """Read a CSV file (gzipped or not) or the sheet of a workbook that has the most ``expect`` columns.

    The header is the first row that names the most of ``expect``, else the first row of full width.
    """
    data = read_bytes(path)
    wanted = {column_key(name) for name in expect}

    def matches(row: list[str]) -> int:
        return len(wanted.intersection(map(column_key, row)))

    if data.startswith(_WORKBOOK_MARKS):
        delimiter, numbered = "", _best_sheet(data, path, matches)
    else:
        delimiter, numbered = _split(decode(data, path), path, matches)
    if not numbered:
        raise InputError("the table is empty", path)
    names: list[str] = []
    if header:
        start = _header_position([row for _, row in numbered[:HEADER_SEARCH_ROWS]], matches)
        names, numbered = numbered[start][1], numbered[start + 1 :]
    width = _filled_width(names) if header else max(_filled_width(row) for _, row in numbered)
    for line, row in numbered:
        if len(row) != width:
            if delimiter and any(row[max(width, len(names)) :]):
                message = f"found {_filled_width(row)} cells under a header of {width}"
                raise InputError(f"{message}; is there a decimal comma or a thousands separator?", at_line(path, line))
            row[:] = row[:width] + [""] * (width - len(row))
    return Table(path, names[:width], [row for _, row in numbered], [line for line, _ in numbered], delimiter)


def _filled_width(row: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def _header_position(rows: list[list[str]], matches: Callable[[list[str]], int]) -> int:
    scores = [matches(row) for row in rows]
    if max(scores) > 0:
        return scores.index(max(scores))
    filled = [sum(map(bool, row)) for row in rows]
    return next(position for position, count in enumerate(filled) if 2 * count > max(filled))


def _csv_rows(text: str, delimiter: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield reader.line_num + skipped, cells


def _split(text: str, path: Path, matches: Callable[[list[str]], int]) -> tuple[str, list[tuple[int, list[str]]]]:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    body = text[declared.end() :] if declared else text
    head = body[: 2**20]

    def fit(delimiter: str) -> tuple[int, int, int]:
        rows = [row for _, row in islice(_csv_rows(head, delimiter, 0), HEADER_SEARCH_ROWS)]
        widths = [len(row) for row in rows if len(row) > 1]
        steady = max(map(widths.count, widths), default=0)
        # With decimal commas a row splits evenly at commas too, so the other delimiters win a tie.
        return max(map(matches, rows), default=0), steady, int(steady > 0 and delimiter != ",")

    try:
        delimiter = declared[1] if declared else max(_DELIMITERS, key=fit)
        return delimiter, list(_csv_rows(body, delimiter, 1 if declared else 0))
    except (csv.Error, ValueError) as error:
        raise InputError(f"this is not a CSV table ({error})", path) from None


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.date):
        return DateCell(value.isoformat()[:10])
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).strip()


def _sheet_rows(values: Iterable[Sequence[object]]) -> list[tuple[int, list[str]]]:
    rows = ((line, [_cell_text(value) for value in row]) for line, row in enumerate(values, 1))
    return [(line, row) for line, row in rows if any(row)]


def _best_sheet(data: bytes, path: Path, matches: Callable[[list[str]], int]) -> list[tuple[int, list[str]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [
            _sheet_rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False)) for name in book.sheet_names
        ]
    except CalamineError as error:
        raise InputError(f"this is not a readable workbook ({error})", path) from None
    return max(
        sheets, key=lambda rows: max((matches(row) for _, row in rows[:HEADER_SEARCH_ROWS]), default=-1), default=[]
    )
