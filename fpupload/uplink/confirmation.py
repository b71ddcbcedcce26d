"""Whether a spacecraft holds a load, and what would complete it.

Two loads can share table IDs and sequence counts, and mission control systems number packets anew.
So a report's request ID proves nothing, and only the CRC in the latest status does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fpupload.common.times import format_time
from fpupload.common.types import Bools
from fpupload.onboard.clock import Clock
from fpupload.telecommand.failures import IN_WORDS, Failure
from fpupload.telecommand.header import TableHeader
from fpupload.telecommand.packet import decode
from fpupload.telecommand.status import Status, TableIdentity
from fpupload.telecommand.table import MissingKnots, Table, table_crc
from fpupload.telecommand.wire import Event, Subtype
from fpupload.uplink.commands import Upload
from fpupload.uplink.telemetry import Telemetry

_MOST_GAPS_NAMED = 4
_ENDED = {Event.TABLE_DISCARDED: "discarded", Event.TABLE_RELEASED: "released"}


@dataclass(frozen=True)
class FailureCount:
    code: int
    name: str
    meaning: str
    count: int


@dataclass(frozen=True)
class Confirmation:
    spacecraft: int
    confirmed: bool
    state: str
    """pending, running, staged, absent or, with no status, unknown."""
    text: str
    status_tai: str | None
    missing: Sequence[MissingKnots]
    """As far as the status lists them."""
    failures: list[FailureCount]


@dataclass(frozen=True)
class _Finding:
    state: str
    text: str
    to_send: Sequence[bytes] = ()
    missing: Sequence[MissingKnots] = ()


def confirmation(
    upload: Upload, said: Telemetry
) -> tuple[Confirmation, Sequence[bytes], list[str]]:
    """The verdict, the packets that would complete the load, and warnings."""
    found, clock = _finding(upload, said), Clock.configured(upload.config, upload.number)
    confirmed = found.state in ("pending", "running")
    facts = Confirmation(
        upload.number,
        confirmed,
        found.state,
        found.text,
        format_time(clock.tai(said.status_time)) if said.status else None,
        found.missing,
        [_counted(code, count) for code, count in sorted(said.failures.items())],
    )
    notes = [f"spacecraft {upload.number}: {doubt}" for doubt in _doubts(upload, said) if confirmed]
    return facts, found.to_send, notes


def _counted(code: int, count: int) -> FailureCount:
    known = next((failure for failure in Failure if failure == code), None)
    if known is None:
        return FailureCount(code, f"code {code}", "this release does not know it", count)
    return FailureCount(code, known.name, IN_WORDS[known], count)


def _doubts(upload: Upload, said: Telemetry) -> Iterator[str]:
    header = upload.table.header
    if said.later_completions:
        yield f"{said.later_completions} commands were completed after the latest status; ask again"
    for event, table_id in said.later_events:
        if event == Event.TABLE_STARTED and table_id != header.table_id:
            yield f"table {table_id} has started since the latest status"
    if said.status_time >= header.stop:
        yield "the table has run out, and holds its last value"
    if said.contested:
        yield "two status reports have the same time and count; the one given last is used"


def _finding(upload: Upload, said: Telemetry) -> _Finding:
    status, ours = said.status, TableIdentity.of(upload.table)
    if status is None:
        text = "no status report; send STATUS, which `fpupload command status` writes"
        return _Finding("unknown", text, upload.packets)
    name = f"table {ours.table_id} with the CRC 0x{ours.crc:08X}"
    if ours in (status.pending, status.running):
        for event, how in _ENDED.items():
            if (event, ours.table_id) in said.later_events:
                found = _Finding(
                    "absent", f"{name} was {how} after the latest status", upload.packets
                )
                return _if_there_is_time(found, upload, said, began=event == Event.TABLE_RELEASED)
        state = "running" if ours == status.running else "pending"
        return _Finding(state, f"{name} is {state}")
    if status.running and status.running.table_id == ours.table_id:
        return _Finding(
            "absent",
            f"another table {ours.table_id} is running, with the CRC 0x{status.running.crc:08X} "
            "and "
            f"not 0x{ours.crc:08X}; this load cannot be sent under that ID",
        )
    found = _what_to_send(upload, status, ours)
    if status.pending and status.pending.table_id != ours.table_id:
        waiting = (
            f"; table {status.pending.table_id} is pending, and must start or be discarded first"
        )
        found = replace(found, text=found.text + waiting)
    return _if_there_is_time(found, upload, said, began=False)


def _if_there_is_time(found: _Finding, upload: Upload, said: Telemetry, began: bool) -> _Finding:
    if not began and said.status_time <= upload.table.header.start:
        return found
    return replace(
        found, text=f"{found.text}; its start has passed, so build a new load", to_send=()
    )


def _what_to_send(upload: Upload, status: Status, ours: TableIdentity) -> _Finding:
    other = next(
        (t for t in (status.pending, status.staged) if t and t.table_id == ours.table_id), None
    )
    if other is None:
        return _Finding("absent", f"table {ours.table_id} is not on board", upload.packets)
    if other is status.pending or not _may_be_ours(upload.table, other, status):
        text = (
            f"another table {ours.table_id} is {'pending' if other is status.pending else 'staged'}"
            ", whose CRC is not this load's; it must be discarded first"
        )
        return _Finding("absent", text, [upload.command(Subtype.DISCARD), *upload.packets])
    wanted = _wanted(upload.table.header, status)
    to_send = []
    for raw in upload.packets[1:-1]:
        data = decode(raw).data
        channel = upload.table.header.lasers.index(data["laser"])
        if wanted[channel, data["first_index"] :][: data["count"]].any():
            to_send.append(raw)
    named = [*map(str, status.gaps[:_MOST_GAPS_NAMED])]
    if len(status.gaps) > len(named) or not status.lists_every_gap:
        named.append("...")
    lack = (
        f"lacks {status.missing_knots} knots ({', '.join(named)})" if named else "is not committed"
    )
    text = f"table {ours.table_id} is staged, and {lack}"
    return _Finding("staged", text, [*to_send, upload.packets[-1]], status.gaps)


def _wanted(header: TableHeader, status: Status) -> Bools:
    """(channels, knots): those that are missing, or lie beyond what the status could list."""
    wanted, described = np.zeros((len(header.lasers), header.knot_count), dtype=bool), 0
    for gap in status.gaps:
        first = header.lasers.index(gap.laser) * header.knot_count + gap.first_index
        described = first + gap.count
        wanted.flat[first:described] = True
    wanted.flat[described:] = not status.lists_every_gap
    return wanted


def _may_be_ours(table: Table, staged: TableIdentity, status: Status) -> bool:
    """Where every gap is known, so is the CRC that our knots would give."""
    header = table.header
    if staged.start != header.start or any(gap.laser not in header.lasers for gap in status.gaps):
        return False
    arrived = np.where(_wanted(header, status)[..., None], 0, table.knots)
    return not status.lists_every_gap or table_crc(header, arrived) == staged.crc
