"""Tables of times and numbers, as spreadsheets and scripts save them."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fpupload.common.errors import InputError
from fpupload.common.times import (
    EPOCH_JD,
    LAST_S,
    SCALES,
    parse_labelled,
    parse_time,
    to_tai,
)
from fpupload.common.types import DAY_S, Floats
from fpupload.files import caps
from fpupload.files.reading import check_row_count

FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6}
DURATION_UNITS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("h", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), DAY_S),
}
LARGEST_NUMBER = 1e30
_DAY_COUNTS = {"jd": -EPOCH_JD, "mjd": -36204.0, "mjd2000": 15340.0}
"""What to add to each count to get days since 1958."""
_TIME_WORDS = {"t", "time", "times", "epoch", "date", "datetime", "timestamp", *_DAY_COUNTS}
_TIME_WORDS |= {"day", "days", "seconds", *(scale.lower() for scale in SCALES)}
_HEADER_SEARCH_LINES = 200
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I | re.A)
_SPREADSHEET_DATE = re.compile(r"(\d{4})/(\d\d?)/(\d\d?)|(\d\d?)\.(\d\d?)\.(\d{4})")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def words(heading: str) -> list[str]:
    """`D1 [MHz]`, `d1_mhz` and `D_1 (MHz)` all give `["d1", "mhz"]`."""
    joined = re.sub(r"\b([a-z])_(\d)", r"\1\2", heading.lower())
    return re.findall(r"[a-z0-9]+", joined)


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

    def fault(self, row: int, column: int, cause: str) -> InputError:
        place = f"line {self.lines[row]}, column {self.header[column][:40]!r}"
        return InputError(f"{self.name}, {place}: {cause}")

    def time_column(self) -> int:
        for column, heading in enumerate(self.header):
            if _TIME_WORDS.intersection(words(heading)[:1]):
                return column
        raise InputError(f"{self.name}: no column of times; name it time_tai, time_utc or mjd_tai")

    def numbers(self, column: int) -> Floats:
        cells = [row[column].replace("\N{MINUS SIGN}", "-") for row in self.rows]
        self._check_decimal_mark(column, cells)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            plain = cell.replace(",", ".")
            if not _NUMBER.fullmatch(plain) or abs(float(plain)) > LARGEST_NUMBER:
                raise self.fault(row, column, _why_no_number(cell))
            values[row] = float(plain)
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

    def times(self, column: int, epoch: str | None, option: str = "--epoch") -> Floats:
        """A column of ISO times, day counts or durations since an epoch, in TAI."""
        heading = self.header[column]
        title, *since = re.split(r"[\s_(\[]since[\s_]", heading, maxsplit=1, flags=re.I)
        scale = next((word.upper() for word in words(title) if word.upper() in SCALES), None)
        if not _NUMBER.fullmatch(self.rows[0][column].replace(",", ".")):
            return self._calendar_times(column, scale)
        values = self.numbers(column)
        count = next((word for word in words(title) if word in _DAY_COUNTS), None)
        unit_s = DAY_S if count else unit_of(title, DURATION_UNITS)
        where = f"{self.name}, column {heading[:60]!r}"
        if unit_s is None:
            raise InputError(f"{where}: the unit is missing; write time_s, time_days or mjd_tai")
        if count:
            days, seconds = np.floor(values + _DAY_COUNTS[count]), 0 * values
            seconds += (values + _DAY_COUNTS[count] - days) * DAY_S
        elif origin := since[0].strip(" )]") if since else epoch:
            if scale and not re.search(r"[A-Za-z]$", origin):
                origin = f"{origin} {scale}"
            parse_time(origin, where)
            day, second, scale = parse_labelled(origin, "TAI")
            days, seconds = np.full(len(values), float(day)), second + values * unit_s
        else:
            raise InputError(
                f"{where}: the times count from a date that the file does not give; name it with "
                f"{option}, or write '{title} since 2037-01-01T00:00:00' in the header"
            )
        outside = np.flatnonzero(np.abs(days * DAY_S + seconds - LAST_S / 2) > LAST_S / 2)
        if outside.size:
            raise self.fault(int(outside[0]), column, "outside the years 1958 to 2199")
        return to_tai(days, seconds, scale or "TAI")

    def _calendar_times(self, column: int, scale: str | None) -> Floats:
        days, seconds = np.empty((2, len(self.rows)))
        for row, cells in enumerate(self.rows):
            try:
                days[row], seconds[row], own = parse_labelled(_iso(cells[column]), scale or "TAI")
            except ValueError as error:
                raise self.fault(row, column, str(error)) from None
            if scale and own != scale:
                raise self.fault(row, column, f"this time is in {own}, and the column in {scale}")
            scale = own
        return to_tai(days, seconds, scale or "TAI")


def _iso(cell: str) -> str:
    """Spreadsheets rewrite dates. These two forms cannot be misread; 01/02/2037 can."""
    if match := _SPREADSHEET_DATE.match(cell):
        year, month, day = match.group(1, 2, 3) if match[1] else match.group(6, 5, 4)
        return f"{year}-{month:0>2}-{day:0>2}{cell[match.end() :]}"
    return cell


def _why_no_number(cell: str) -> str:
    if not cell:
        return "the cell is empty"
    if cell.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return f"{cell} (NaN or infinity) is not a usable number"
    if _NUMBER.fullmatch(cell.replace(",", ".")):
        return f"{cell[:40]} is far too large"
    return f"{cell[:40]!r} is not a plain number (no units, no thousands separators)"


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A bracketed unit belongs to the name before it, and a time of day to its date.
        line = re.sub(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:)", "T", line)
        return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)[: caps.COLUMNS + 1]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    else:
        cells = line.split(delimiter, caps.COLUMNS)
    return [cell.strip() for cell in cells]


def read_sheet(text: str, name: str, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """Find the header among the first lines and read the rows. None if there is no header."""
    check_row_count(text, r"\S", name)
    lines = text.split("\n")
    for index, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for delimiter in ";\t,| ":
            header = _split(line[:10_000].lstrip("#% "), delimiter)
            if len(header) > 1 and is_header(header):
                try:
                    return _read_rows(name, header, lines, index + 1, delimiter)
                except csv.Error as error:
                    raise InputError(f"{name}: not a readable table: {error}") from None
    return None


def _read_rows(name: str, header: list[str], lines: list[str], first: int, delimiter: str) -> Sheet:
    while not header[-1]:
        header.pop()
    if len(header) > caps.COLUMNS:
        raise InputError(f"{name}: has more than the limit of {caps.COLUMNS} columns")
    rows: list[list[str]] = []
    numbers = []
    for number, line in enumerate(lines[first:], first + 1):
        cells = _split(line, delimiter)
        if not any(cells) or cells[0].startswith("#") or cells[: len(header)] == header:
            continue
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
    return Sheet(name, header, rows, numbers, delimiter)


def check_rising(times_s: Floats, name: str, lines: list[int]) -> None:
    wrong = np.flatnonzero(np.diff(times_s) <= 0)
    if wrong.size:
        row = int(wrong[0])
        how = "repeats" if times_s[row + 1] == times_s[row] else "is earlier than"
        raise InputError(
            f"{name}, line {lines[row + 1]}: epochs are out of order: this one {how} the one on "
            f"line {lines[row]}"
        )
