import pytest

import fpupload
from fpupload.common.gaps import merged
from fpupload.files.gap_table import read_gap_table
from support import DAY, START_S, iso

A, B = 5 * DAY, 19 * DAY
TRUE = [(START_S + A, START_S + A + 11880), (START_S + B, START_S + B + 11880)]


def read(header, row):
    gaps, notes = read_gap_table("\n".join([header, row(B), row(A)]), "gaps.csv")
    return [(round(gap.start_s, 3), round(gap.stop_s, 3)) for gap in merged(gaps)], notes


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start (TAI),stop (TAI),reason", lambda t: f"{iso(t)},{iso(t + 11880)},antenna"),
        ("Start_UTC;End_UTC", lambda t: f"{iso(t - 37)};{iso(t + 11843)}"),
        ("from,to", lambda t: f"{iso(t - 37)}Z,{iso(t + 11843)}Z"),
        ("start,stop,time system", lambda t: f"{iso(t - 19)},{iso(t + 11861)},GPS"),
        ("start_date,start_time,duration_h", lambda t: f"{iso(t).replace('T', ',')},3.3"),
        ("gap start\tlength (min)", lambda t: f"{iso(t)}\t198"),
        ("start_mjd;duration", lambda t: f"{65059 + t // DAY};03:18:00"),
        ("start,stop,duration_s", lambda t: f"{iso(t)},{iso(t + 11880)},11880"),
    ],
)
def test_a_schedule_as_people_write_it_gives_the_same_gaps(header, row):
    assert read(header, row) == (TRUE, [])


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (
            "start,stop",
            lambda t: f"{iso(t)},{iso(t - 1)}",
            "line 2, column 'stop': the stop is before",
        ),
        ("start_utc,stop", lambda t: f"{iso(t)},{iso(t + 99)}", "read as UTC and the stops as TAI"),
        ("start (CET),stop (CET)", lambda t: f"{iso(t)},{iso(t + 99)}", "'CET' is no time scale"),
        ("start,duration", lambda t: f"{iso(t)},3", "the unit is missing"),
        ("start,duration_s", lambda t: f"{iso(t)},-3", "negative"),
        ("start,stop,duration_h", lambda t: f"{iso(t)},{iso(t + 99)},3", "is not the time from"),
        ("start_s,stop_s", lambda t: f"{t},{t + 99}", "does not give; write"),
        ("when,why", lambda t: f"{iso(t)},antenna", "needs a header"),
    ],
)
def test_a_bad_schedule_names_the_place_and_the_cause(header, row, message):
    with pytest.raises(fpupload.InputError, match=f"gaps.csv.*{message}"):
        read(header, row)
