"""Tables of times and numbers, as spreadsheets and scripts save them."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fpupload.common.errors import InputError
from fpupload.common.types import Floats
from fpupload.files import size_limits
from fpupload.files.reading import check_row_count

FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6}
LARGEST_NUMBER = 1e30
_HEADER_SEARCH_LINES = 200
_LONGEST_HEADER = 10_000
_ROW = r"[^#\n]*?(?<![A-Za-z_^-])\d"
"""A line with a number in it, unlike a comment, a blank row or a row of units."""
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I | re.A)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def words(heading: str) -> list[str]:
    """The words of a heading, in lower case.

    `D1 [MHz]`, `d1_mhz` and `D_1 (MHz)` all give `["d1", "mhz"]`.
    """
    joined = re.sub(r"\b([a-z])_(\d)", r"\1\2", heading.lower())
    parted = re.sub(r"\b(m?jd)(?=[a-z])", r"\1 ", joined)  # as in Horizons' JDTDB
    return re.findall(r"[a-z0-9]+", parted)


def unit_of(heading: str, units: dict[str, float] | dict[str, int]) -> float | None:
    return next((units[word] for word in words(heading) if word in units), None)


@dataclass(frozen=True)
class Sheet:
    """A header and the rows below it; `lines` are the rows' line numbers in the file."""

    name: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    title: str
    """Whatever stands above the header."""

    def fault(self, row: int, column: int, cause: str) -> InputError:
        place = f"line {self.lines[row]}, column {self.header[column][:40]!r}"
        return InputError(f"{self.name}, {place}: {cause}")

    def numbers(self, column: int) -> Floats:
        cells = [row[column].replace("\N{MINUS SIGN}", "-") for row in self.rows]
        self._check_decimal_mark(column, cells)
        plain = [cell.replace(",", ".") for cell in cells]
        values = np.array([float(cell) if NUMBER.fullmatch(cell) else np.inf for cell in plain])
        if (unusable := np.flatnonzero(np.abs(values) > LARGEST_NUMBER)).size:
            raise self.fault(int(unusable[0]), column, _why_no_number(cells[unusable[0]]))
        return values

    def _check_decimal_mark(self, column: int, cells: list[str]) -> None:
        """Refuse a column in which a comma or a point might separate thousands."""
        marked = {m: [row for row, cell in enumerate(cells) if m in cell] for m in ",."}
        if marked[","] and marked["."]:
            row = max(marked[","][0], marked["."][0])
            cause = "the column has both decimal points and commas; save it with one of them"
            raise self.fault(row, column, f"{cells[row]!r}: {cause} and no thousands separators")
        unusual = "." if self.delimiter == ";" else ","
        rows = marked[unusual]
        if rows and all(_MAYBE_THOUSANDS.fullmatch(cells[row]) for row in rows):
            cause = f"is ambiguous: {unusual!r} may separate thousands or decimals"
            raise self.fault(rows[0], column, f"{cells[rows[0]]!r} {cause}")


def _why_no_number(cell: str) -> str:
    if not cell:
        return "the cell is empty"
    if cell.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return f"{cell} (NaN or infinity) is not a usable number"
    if NUMBER.fullmatch(cell.replace(",", ".")):
        return f"{cell[:40]} is far too large"
    return f"{cell[:40]!r} is not a plain number (no units, no thousands separators)"


def _split(line: str, delimiter: str, join_times: bool = True) -> list[str]:
    if delimiter == " ":
        # A bracketed unit belongs to the name before it, and a time of day to its date.
        if join_times:
            line = re.sub(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:)", "T", line)
        cells = re.findall(r'"[^"]*"(?!\S)|\S+(?: [(\[][^)\]]*[)\]])?', line)
        return [cell.strip('"') for cell in cells[: size_limits.COLUMNS + 1]]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    else:
        cells = line.split(delimiter, size_limits.COLUMNS)
    return [cell.strip() for cell in cells]


def read_sheet(text: str, name: str, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """Find the header among the first lines and read the rows. None if there is no header."""
    top = text[: _HEADER_SEARCH_LINES * _LONGEST_HEADER].split("\n", _HEADER_SEARCH_LINES)
    for index, line in enumerate(top[:_HEADER_SEARCH_LINES]):
        for delimiter in ";\t,| ":
            header = _split(line[:_LONGEST_HEADER].lstrip("#% "), delimiter)
            if len(header) > 1 and is_header(header):
                check_row_count(text, _ROW, name, len("\n".join(top[: index + 1])))
                try:
                    return _read_rows(name, header, text.split("\n"), index + 1, delimiter)
                except csv.Error as error:
                    raise InputError(f"{name}: not a readable table: {error}") from None
    return None


def _read_rows(name: str, header: list[str], lines: list[str], first: int, delimiter: str) -> Sheet:
    while not header[-1]:
        header.pop()
    if len(header) > size_limits.COLUMNS:
        raise InputError(f"{name}: has more than the limit of {size_limits.COLUMNS} columns")
    rows: list[list[str]] = []
    numbers = []
    for number, line in enumerate(lines[first:], first + 1):
        cells = _split(line, delimiter)
        if not any(cells) or cells[0].startswith("#") or cells[: len(header)] == header:
            continue
        if len(cells) == len(header) - 1:  # the date and the time of day may each have a heading
            cells = _split(line, delimiter, join_times=False)
        elif not rows and line.startswith('"') and len(cells) == len(header) + 1 and cells[-1]:
            header = ["", *header]  # R gives its column of row names no heading
        if len(cells) < len(header) or any(cells[len(header) :]):
            hint = "; decimal commas need semicolons between cells" if delimiter == "," else ""
            raise InputError(
                f"{name}, line {number}: {len(cells)} cells under a header of {len(header)}"
                + (hint if len(cells) > len(header) else "")
            )
        if not rows and not any(re.match(r"[-+.,]?\d", cell) for cell in cells):
            header = [f"{title} {unit}".strip() for title, unit in zip(header, cells, strict=False)]
            continue  # a row of units
        rows.append(cells)
        numbers.append(number)
    if not rows:
        raise InputError(f"{name}: the table has a header and no rows")
    return Sheet(name, header, rows, numbers, delimiter, "\n".join(lines[: first - 1]))


def check_rising(times_s: Floats, name: str, lines: list[int]) -> None:
    wrong = np.flatnonzero(np.diff(times_s) <= 0)
    if wrong.size:
        row = int(wrong[0])
        how = "repeats" if times_s[row + 1] == times_s[row] else "is earlier than"
        raise InputError(
            f"{name}, line {lines[row + 1]}: epochs are out of order: this one {how} the one on "
            f"line {lines[row]}"
        )
