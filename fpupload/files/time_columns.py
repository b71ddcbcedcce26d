"""The times of a table. Every column and every word of a heading that bears on time counts."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from fpupload.common.errors import InputError
from fpupload.common.times import (
    EPOCH_JD,
    LAST_S,
    SCALE_NAMES,
    SCALES,
    UTC_FROM_DAY,
    WHOLE_LEAPS_FROM_DAY,
    format_time,
    parse_labelled,
    to_tai,
)
from fpupload.common.types import Floats
from fpupload.common.units import DAY_S
from fpupload.files.tabular import NUMBER, Sheet, unit_of, words

DURATION_UNITS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("h", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), DAY_S),
}
_DAY_COUNTS = {"jd": -EPOCH_JD, "mjd": -36204.0, "mjd2000": 15340.0}
"""What to add to each count to get days since 1958."""
_SCALE_WORDS = {name.lower(): scale for name, scale in SCALE_NAMES.items()}
_TIME_WORDS = {"t", "time", "times", "epoch", "date", "datetime", "timestamp", "day", "days"}
_TIME_WORDS |= {"seconds", *_DAY_COUNTS, *_SCALE_WORDS}
_PART_WORDS = {"year", "yr", "month", "doy", "hour", "hours", "hr", "h", "hh", "minute", "minutes"}
_PART_WORDS |= {"second", "sec", "ms", "tod", "sod", "hms", "clock"}
_SCALE_COLUMN_WORDS = {"scale", "timescale", "system", "zone", "timezone", "tz"}
_PLAIN_WORD = re.compile(
    r"t[01]|iso|isot|(iso)?8601|in|of|the|and|stamp|calendar|gregorian|elapsed|sample|"
    r"start|begin|from|stop|end|until|to|gap|"
    r"knot|orbit|mission|scale|yyyy|mm|dd|ddthh|hh|ss|s{3,}|f{3,}"
)
"""Words that say nothing of a time's scale, unit or zero."""
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_SPREADSHEET_DATE = re.compile(r"(\d{4})/(\d\d?)/(\d\d?)|(\d\d?)\.(\d\d?)\.(\d{4})")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*"
_NAMED_MONTH_DATES = (
    re.compile(rf"(?P<day>\d\d?)[ -]{_MONTH}[ -](?P<year>\d{{4}})", re.I),  # STK and GMAT
    re.compile(rf"(?:A\.D\. )?(?P<year>\d{{4}})[ -]{_MONTH}[ -](?P<day>\d\d?)", re.I),  # Horizons
)
_AGREEMENT_S = 1.0


@dataclass(frozen=True, eq=False)
class TimeAxis:
    times_s: Floats
    """In TAI."""
    scale: str
    """As the table gave them."""
    notes: list[str]


@dataclass(frozen=True)
class _TimeHeading:
    where: str
    title: str
    scale: str | None
    day_count: str | None
    unit_s: float | None
    since: str | None


def time_axis(
    sheet: Sheet, used: Collection[int], epoch: str | None, option: str | None
) -> TimeAxis:
    """The times of a table's rows.

    From the columns other than those `used` for values. `option` is what sets `epoch`.
    """
    sheet = _with_whole_times(sheet, used)
    columns = [
        column
        for column, heading in enumerate(sheet.header)
        if column not in used and _names_time(heading, sheet.rows[0][column])
    ]
    if not columns:
        raise InputError(f"{sheet.name}: no column of times; name it time_tai, time_utc or mjd_tai")
    whole = (column for column in columns if _stands_alone(sheet, column, epoch))
    main = next(whole, columns[0])
    axis = column_times(sheet, main, epoch, option)
    for column, heading in enumerate(sheet.header):
        if column == main or column in used:
            continue
        if column in columns:
            _check_agrees(sheet, column, main, axis, epoch)
        elif _TIME_WORDS.union(_PART_WORDS).intersection(words(heading)):
            axis.notes.append(f"the column {heading[:40]!r} is not used for the times")
    return axis


def column_times(sheet: Sheet, column: int, epoch: str | None, option: str | None) -> TimeAxis:
    """A column of ISO times, day counts or durations since an epoch."""
    heading, notes = _heading(sheet, column), []
    if not _is_number(sheet.rows[0][column]):
        if heading.since or heading.day_count:
            raise InputError(
                f"{heading.where}: the heading speaks of counts, and the cells are dates"
            )
        days, seconds, scale = _calendar_times(sheet, column, heading.scale)
    elif heading.unit_s is None:
        raise InputError(
            f"{heading.where}: the unit is missing; write time_s, time_days or mjd_tai"
        )
    elif heading.day_count:
        since_1958 = sheet.numbers(column) + _DAY_COUNTS[heading.day_count]
        days, scale = np.floor(since_1958), heading.scale or "TAI"
        seconds = (since_1958 - days) * DAY_S
    else:
        day, second, scale = _origin(heading, epoch, option)
        seconds = second + sheet.numbers(column) * heading.unit_s
        days = np.full(len(seconds), float(day))
    if epoch and (heading.since or heading.day_count or not _is_number(sheet.rows[0][column])):
        notes.append(
            f"{option} is not used: the column {heading.title[:40]!r} has a zero of its own"
        )
    first_s = UTC_FROM_DAY * DAY_S if scale == "UTC" else 0
    readings_s = days * DAY_S + seconds
    if (outside := np.flatnonzero((readings_s < first_s) | (readings_s > LAST_S))).size:
        years = f"{format_time(first_s)[:4]} to 2199"
        raise sheet.fault(int(outside[0]), column, f"outside the years {years}")
    titled = {_SCALE_WORDS[word] for word in words(sheet.title) if word in _SCALE_WORDS}
    if titled and scale not in titled:
        notes.append(
            f"the lines above the table mention {', '.join(sorted(titled))}, and its times are "
            f"read as {scale}; the column's heading sets that, as in time_utc"
        )
    return TimeAxis(to_tai(days, seconds, scale), scale, notes)


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")))


def _is_date(cell: str) -> bool:
    return bool(re.match(r"\d{4}-\d\d", _iso(cell)))


def _names_time(heading: str, cell: str) -> bool:
    """Whether a column holds times.

    Also the unnamed index of pandas and R, and a time of day under any name.
    """
    first = words(heading)[:1]
    named = _TIME_WORDS.union(_PART_WORDS).intersection(first)
    return bool(named or (not first and _is_date(cell)) or _TIME_OF_DAY.match(cell))


def _stands_alone(sheet: Sheet, column: int, epoch: str | None) -> bool:
    found = set(words(sheet.header[column]))
    counted = "since" in found or (epoch and found & set(DURATION_UNITS) and found & _TIME_WORDS)
    return bool(_is_date(sheet.rows[0][column]) or found & set(_DAY_COUNTS) or counted)


def names_scale(heading: str, cell: str) -> bool:
    """Whether a column with this heading and first cell says what scale the times are in."""
    found = set(words(heading))
    about_scale = found & _SCALE_COLUMN_WORDS and found <= _SCALE_COLUMN_WORDS | {"time"}
    return bool(cell.lower() in _SCALE_WORDS or (about_scale and cell and cell[0].isalpha()))


def _with_whole_times(sheet: Sheet, used: Collection[int]) -> Sheet:
    """Join a column of dates with one of times of day, and take in a column that names a scale."""
    header, rows = list(sheet.header), sheet.rows
    free = [column for column in range(len(header)) if column not in used]
    dates = [c for c in free if _is_date(rows[0][c]) and ":" not in rows[0][c]]
    clocks = [c for c in free if _TIME_OF_DAY.match(rows[0][c])]
    if len(dates) == len(clocks) == 1:
        day, clock = dates[0], clocks[0]
        header[day], header[clock] = f"{header[day]} {header[clock]}", ""
        rows = [list(cells) for cells in rows]
        for row, cells in enumerate(rows):
            if not cells[clock]:
                raise sheet.fault(row, clock, "the cell is empty")
            cells[day], cells[clock] = f"{cells[day]} {cells[clock]}", ""
    for column in free:
        label = rows[0][column]
        if names_scale(header[column], label):
            if others := [row for row, cells in enumerate(rows) if cells[column] != label]:
                raise sheet.fault(others[0], column, f"the time scale changes from {label[:20]!r}")
            header[column] = ""
            for other in free:
                if _names_time(header[other], rows[0][other]):
                    header[other] = f"time {label} {header[other]}"
    return replace(sheet, header=header, rows=rows)


def _heading(sheet: Sheet, column: int) -> _TimeHeading:
    text = sheet.header[column]
    where = f"{sheet.name}, column {text[:60]!r}"
    title, *since = re.split(r"[\s_(\[]since[\s_]", text, maxsplit=1, flags=re.I)
    found = words(title)
    for word in found:
        if not (word in _TIME_WORDS or word in DURATION_UNITS or _PLAIN_WORD.fullmatch(word)):
            raise InputError(
                f"{where}: {word.upper()[:20]!r} is no time scale or unit that can be read; give "
                f"the times in one of {', '.join(SCALES)}, under a heading such as time_utc"
            )
    scales = {_SCALE_WORDS[word] for word in found if word in _SCALE_WORDS}
    counts = {word for word in found if word in _DAY_COUNTS}
    units_s = {DURATION_UNITS[word] for word in found if word in DURATION_UNITS}
    units_s |= {DAY_S} if counts else set()
    two_units = len(units_s) > 1 and _is_number(sheet.rows[0][column])
    if len(scales) > 1 or len(counts) + len(since) > 1 or two_units:
        raise InputError(f"{where}: the heading names two time scales, units or zeros")
    origin = since[0].strip(" )]") if since else None
    scale, count = min(scales, default=None), min(counts, default=None)
    return _TimeHeading(where, title, scale, count, min(units_s, default=None), origin)


def _origin(heading: _TimeHeading, epoch: str | None, option: str | None) -> tuple[int, float, str]:
    if not (origin := heading.since or epoch):
        by_option = f"name it with {option}, or " if option else ""
        raise InputError(
            f"{heading.where}: the times count from a date that the file does not give; "
            f"{by_option}write '{heading.title} since 2037-01-01T00:00:00' in the header"
        )
    try:
        day, second, scale = parse_labelled(origin, heading.scale or "TAI")
    except ValueError as error:
        raise InputError(f"{heading.where}: {error}") from None
    if heading.scale not in (None, scale):
        raise InputError(f"{heading.where}: is in {heading.scale}, and its zero in {scale}")
    if scale == "UTC" and day < WHOLE_LEAPS_FROM_DAY:
        raise InputError(
            f"{heading.where}: a count from a UTC date before 1972 may or may not include the leap "
            "seconds; give dates, or a zero in TAI"
        )
    return day, second, scale


def _calendar_times(sheet: Sheet, column: int, scale: str | None) -> tuple[Floats, Floats, str]:
    days, seconds = np.empty((2, len(sheet.rows)))
    for row, cells in enumerate(sheet.rows):
        try:
            days[row], seconds[row], cell_scale = parse_labelled(
                _iso(cells[column]), scale or "TAI"
            )
        except ValueError as error:
            raise sheet.fault(row, column, str(error)) from None
        if scale and cell_scale != scale:
            raise sheet.fault(
                row, column, f"this time is in {cell_scale}, and the column in {scale}"
            )
        scale = cell_scale
    return days, seconds, scale or "TAI"


def _iso(cell: str) -> str:
    """The cell with its date in ISO 8601.

    Spreadsheets rewrite dates. These forms cannot be misread; 01/02/2037 can.
    """
    if match := _SPREADSHEET_DATE.match(cell):
        year, month, day = match.group(1, 2, 3) if match[1] else match.group(6, 5, 4)
        return f"{year}-{month:0>2}-{day:0>2}{cell[match.end() :]}"
    for form in _NAMED_MONTH_DATES:
        if match := form.match(cell):
            number = _MONTHS.index(match["month"].lower()) + 1
            return f"{match['year']}-{number:02}-{match['day']:0>2}{cell[match.end() :]}"
    return cell


def _check_agrees(sheet: Sheet, column: int, main: int, axis: TimeAxis, epoch: str | None) -> None:
    """Refuse a second column of times that contradicts the first.

    A second column of times must say the same; a count with no zero, run at the same pace.
    """
    cell, found = sheet.rows[0][column], words(sheet.header[column])
    if _stands_alone(sheet, column, epoch):
        apart_s = column_times(sheet, column, epoch, "").times_s - axis.times_s
    elif _is_number(cell) and found[0] in _TIME_WORDS and len(sheet.rows) > 1:
        counts = sheet.numbers(column) - sheet.numbers(column)[0]
        units_s = {unit_of(sheet.header[column], DURATION_UNITS)} - {None} or {1, DAY_S}
        tries_s = [counts * (unit_s or 1) - (axis.times_s - axis.times_s[0]) for unit_s in units_s]
        apart_s = min(tries_s, key=lambda misses_s: np.abs(misses_s).max())
    else:
        apart_s = np.array([np.inf])
    allowed_s = _AGREEMENT_S
    if _is_number(cell) and set(found) & {"d", "day", "days", *_DAY_COUNTS}:
        decimals = max(len(row[column].replace(",", ".").partition(".")[2]) for row in sheet.rows)
        allowed_s = max(allowed_s, DAY_S * 10.0 ** -max(decimals, 3))
    if (wrong := np.flatnonzero(np.abs(apart_s) > allowed_s)).size:
        raise sheet.fault(
            int(wrong[0]),
            column,
            f"bears on time, and does not say the same as {sheet.header[main][:40]!r}; give the "
            "whole time in one column, and remove the other",
        )
