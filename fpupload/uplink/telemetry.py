"""One spacecraft's reports, picked out of whatever else a recording holds."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

from fpupload.common.config import Config
from fpupload.telecommand.packet import is_report, stated_length
from fpupload.telecommand.reports import ReceivedReport, read_report
from fpupload.telecommand.status import Status
from fpupload.telecommand.wire import SEQUENCE_COUNTS, ReportKind

_MESSAGE_TYPE = slice(7, 9)
_TIME = slice(13, 19)


@dataclass(frozen=True)
class Telemetry:
    """What a spacecraft has said. `later_...` is what it sent after its latest status."""

    status: Status | None
    status_time: int
    failures: Counter[int]
    later_events: list[tuple[int, int]]
    """Each with its table ID."""
    later_completions: int
    contested: bool
    """Another status has the same time and count, as from two runs of a simulation."""


def telemetry_of(recordings: Sequence[bytes], config: Config, number: int) -> Telemetry:
    """Recordings may overlap, and be in any order: the onboard time and count decide."""
    packets = list(dict.fromkeys(_packets(recordings, config.apids[number - 1])))

    def of_kind(among: Iterable[bytes], *kinds: ReportKind) -> list[tuple[bytes, ReceivedReport]]:
        wanted = [bytes(kind.message_type(config.service)) for kind in kinds]
        read = ((raw, read_report(raw)) for raw in among if raw[_MESSAGE_TYPE] in wanted)
        return [(raw, report) for raw, report in read if report.kind]

    failures = Counter(
        report.data["failure"]
        for _, report in of_kind(packets, ReportKind.NOT_ACCEPTED, ReportKind.NOT_COMPLETED)
    )
    statuses = {
        raw: report
        for raw, report in of_kind(packets, ReportKind.TABLE_STATUS)
        if report.data["spacecraft"] == number
    }
    if not statuses:
        return Telemetry(None, 0, failures, [], 0, False)
    latest = reduce(lambda best, raw: best if _is_later(best, raw) else raw, statuses)
    later = [raw for raw in packets if _is_later(raw, latest)]
    events = [
        (report.data["event"], report.data["table_id"])
        for _, report in of_kind(later, ReportKind.INFORMATION)
    ]
    completed = bytes(ReportKind.COMPLETED.message_type(config.service))
    completions = sum(raw[_MESSAGE_TYPE] == completed for raw in later)
    return Telemetry(
        Status.from_fields(statuses[latest].data),
        statuses[latest].header["time"],
        failures,
        events,
        max(completions - 1, 0),  # the first is that of STATUS itself
        any(raw != latest and not _is_later(latest, raw) for raw in statuses),
    )


def _packets(recordings: Sequence[bytes], apid: int) -> Iterator[bytes]:
    """Found by header and CRC, so that no other packet or damage can throw the search off."""
    header = re.compile(
        re.escape((0x0800 | apid).to_bytes(2)) + rb"[\xc0-\xff].[\x00-\x05].[\x20-\x2f]", re.S
    )
    for data in recordings:
        at = 0
        while match := header.search(data, at):
            raw = data[match.start() : match.start() + stated_length(data, match.start())]
            at = match.start() + 1
            if is_report(raw):
                at = match.start() + len(raw)
                yield raw


def _is_later(raw: bytes, other: bytes) -> bool:
    """By onboard time and, within one tick of it, by the sequence count, which wraps."""
    if raw[_TIME] != other[_TIME]:
        return raw[_TIME] > other[_TIME]
    ahead = (int.from_bytes(raw[2:4]) - int.from_bytes(other[2:4])) % SEQUENCE_COUNTS
    return 0 < ahead < SEQUENCE_COUNTS // 2
