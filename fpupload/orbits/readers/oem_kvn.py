"""The keyword-and-value form of an OEM."""

import re

from fpupload.common.errors import InputError
from fpupload.files.reading import check_row_count
from fpupload.orbits.readers.oem import RawSegment, check_size

_OPENING = re.compile(r"^[ \t]*CCSDS_OEM_VERS[ \t]*=[ \t]*([\w.,]*)", re.I | re.M)
_MAX_LINE = 2000


def is_kvn(text: str) -> bool:
    return bool(_OPENING.search(text[:100_000]))


def parse_kvn(text: str, name: str) -> tuple[str, list[RawSegment]]:
    """The version and the segments. Whatever stands above CCSDS_OEM_VERS is taken as a title."""
    opening = _OPENING.search(text)
    assert opening
    check_row_count(text, r"\d{4}-", name)
    title_lines = text.count("\n", 0, opening.start())
    segments: list[RawSegment] = []
    section, columns, count = "header", 0, 0
    last_line = text.count("\n") + 1
    for number, line in enumerate(text.split("\n")[title_lines:], title_lines + 1):
        line = line.strip().strip(";").upper()
        if not line or line.startswith("COMMENT"):
            continue
        if len(line) > _MAX_LINE:
            raise InputError(
                f"{name}, line {number}: longer than the limit of {_MAX_LINE} characters"
            )
        if line == "META_START" and section in ("header", "data"):
            segments.append(RawSegment(number))
            section, columns = "metadata", 0
            check_size(name, len(segments), count)
        elif (section, line) in (("metadata", "META_STOP"), ("covariance", "COVARIANCE_STOP")):
            section = "data"
        elif (section, line) == ("data", "COVARIANCE_START"):
            section = "covariance"
        elif section == "data" and line.lstrip("\ufeff").startswith("CCSDS_OEM_VERS"):
            section = "header"  # of another file, joined to the one above
        elif section == "data":
            words = line.replace(";", " ").replace(",", ".").split()
            # Accelerations may come and go, but not on a last line that has no line end.
            if len(words) not in (7, 10) or (number == last_line and len(words) < columns):
                raise InputError(
                    f"{name}, line {number}: expected an epoch and 6 or 9 numbers, found "
                    f"{line[:50]!r}; is the line cut short?"
                )
            columns = len(words)
            segments[-1].states.append(words[:7])
            segments[-1].lines.append(number)
            count += 1
            check_size(name, len(segments), count)
        elif section == "covariance":
            if line == "META_START":
                raise InputError(f"{name}, line {number}: COVARIANCE_STOP is missing above")
        elif "=" not in line:
            raise InputError(f"{name}, line {number}: expected KEY = VALUE, found {line[:50]!r}")
        elif section == "metadata":
            key, value = (part.strip() for part in line.split("=", 1))
            if key in segments[-1].metadata:
                raise InputError(f"{name}, line {number}: {key} is given twice")
            segments[-1].metadata[key] = value
    if section in ("metadata", "covariance"):
        raise InputError(f"{name}: the file ends inside a {section} block; is it cut short?")
    return opening[1], segments
