"""Whether a spacecraft holds a load now, and what to do if it does not.

Two loads can share table IDs and sequence counts, and mission control systems number packets anew.
So a report's request ID proves nothing. Only the CRC in the latest status does, and only while
nothing that was heard since casts doubt on it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fpupload.common.times import format_time
from fpupload.onboard.clock import Clock
from fpupload.telecommand.failures import IN_WORDS, Failure
from fpupload.telecommand.status import Status, TableIdentity
from fpupload.telecommand.table import MissingKnots
from fpupload.telecommand.wire import Event, ReportKind, Subtype
from fpupload.uplink.commands import Upload
from fpupload.uplink.resending import lack_text, may_be_ours, missing_packets
from fpupload.uplink.telemetry import HeardReport, Telemetry

_BEGIN_NEVER_PASSES = (
    Failure.UNKNOWN_SERVICE,
    Failure.UNKNOWN_VERSION,
    Failure.FOREIGN_SPACECRAFT,
    Failure.BAD_TABLE,
    Failure.TABLE_TOO_LARGE,
)
_COMMIT_NEVER_PASSES = (
    Failure.COEFFICIENT_RANGE,
    Failure.RATE_RANGE,
    Failure.SLEW_RANGE,
    Failure.HANDOVER_STEP,
)
_OTHER_KNOTS = (Failure.CONFLICT, Failure.KNOTS_OUTSIDE_TABLE, Failure.BAD_TABLE_CRC)
_ASK = "send STATUS, which `fpupload command status` writes"
_REACQUIRE = "build a load with --after and --reacquire"


@dataclass(frozen=True)
class FailureCount:
    code: int
    name: str
    meaning: str
    count: int


def _counted(code: int, count: int) -> FailureCount:
    known = next((failure for failure in Failure if failure == code), None)
    if known is None:
        return FailureCount(code, f"code {code}", "this release does not know it", count)
    return FailureCount(code, known.name, IN_WORDS[known], count)


@dataclass(frozen=True)
class Confirmation:
    spacecraft: int
    confirmed: bool
    state: str
    """pending or running if confirmed; otherwise staged, absent, stranded, ended or unknown."""
    action: str
    """none, send (the packets of --resend), ask (for the status) or decide (a person must)."""
    text: str
    status_tai: str | None
    missing: Sequence[MissingKnots]
    """As far as the status lists them."""
    failures: list[FailureCount]


@dataclass(frozen=True)
class _Finding:
    state: str
    action: str
    text: str
    to_send: Sequence[bytes] = ()
    missing: Sequence[MissingKnots] = ()


def confirmation(
    upload: Upload, telemetry: Telemetry, now_s: float, since_s: float
) -> tuple[Confirmation, Sequence[bytes], list[str]]:
    """The verdict, the packets that would complete the load, and warnings.

    `now_s` is the latest time that is known to have come. No status before `since_s` counts.
    """
    judge = _Judge(upload, telemetry.reports, now_s, since_s)
    found, warnings = judge.finding(), list(telemetry.oddities)
    failures = Counter(r.data["failure"] for r in judge.recent if "failure" in r.data)
    facts = Confirmation(
        upload.number,
        found.action == "none",
        found.state,
        found.action,
        found.text,
        judge.status_tai,
        found.missing,
        [_counted(code, count) for code, count in sorted(failures.items())],
    )
    # The first completion after a status is that of STATUS itself.
    completions = [report.kind for report in judge.later].count(ReportKind.COMPLETED) - 1
    if facts.confirmed and completions > 0:
        warnings.append(f"{completions} commands were completed after the latest status; ask again")
    return facts, found.to_send, [f"spacecraft {upload.number}: {text}" for text in warnings]


class _Judge:
    """Holds one spacecraft's reports against its part of a load."""

    def __init__(
        self, upload: Upload, reports: list[HeardReport], now_s: float, since_s: float
    ) -> None:
        self.upload, self.reports = upload, reports
        self.clock = Clock.configured(upload.config, upload.number)
        self.now = self.clock.onboard(now_s)
        self.ours = TableIdentity.of(upload.table)
        self.name = f"table {self.ours.table_id} with the CRC 0x{self.ours.crc:08X}"
        self.previous = TableIdentity.of(upload.previous) if upload.previous else None
        self.reacquires = upload.release_s is not None
        self.takes_over = self.previous is not None and not self.reacquires
        self.recent = [report for report in reports if self.clock.tai(report.time) >= since_s]
        self.statuses = [index for index, report in enumerate(self.recent) if report.status]
        self.later = self.recent[self.statuses[-1] + 1 :] if self.statuses else []

    def tai(self, onboard: int) -> str:
        return format_time(self.clock.tai(onboard))

    @property
    def status_tai(self) -> str | None:
        return self.tai(self.recent[self.statuses[-1]].time) if self.statuses else None

    def finding(self) -> _Finding:
        status = self.recent[self.statuses[-1]].status if self.statuses else None
        if status is None:
            older = " since the time given" if any(r.status for r in self.reports) else ""
            in_time = self.now <= self.ours.start and not self.reacquires
            to_send = self.upload.packets if in_time else ()
            return _Finding("unknown", "ask", f"no status report{older}; {_ASK}", to_send)
        if reset := next((report for report in self.later if report.after_reset), None):
            text = (
                f"it was reset after its latest status, by {self.tai(reset.time)} TAI, and has "
                "lost its tables"
            )
            return _Finding("unknown", "ask", f"{text}; {_ASK}")
        found = self._on_board(status) if self.ours in (status.pending, status.running) else None
        if found and found.action != "none":
            return found
        if any(report.after_missing_reports for report in self.later):
            return _Finding(
                "unknown", "ask", f"reports after its latest status are missing; {_ASK}"
            )
        return found or self._not_on_board(status)

    def _on_board(self, status: Status) -> _Finding:
        ours, name = self.ours, self.name
        events = [report.event for report in self.later if report.event]
        if (Event.TABLE_RELEASED, ours.table_id) in events:
            text = f"{name} was released after the latest status; {_REACQUIRE}"
            return _Finding("absent", "decide", text)
        if (Event.TABLE_DISCARDED, ours.table_id) in events:
            return _Finding(
                "absent", "ask", f"{name} was discarded after the latest status; {_ASK}"
            )
        successors = [
            i for event, i in events if event == Event.TABLE_STARTED and i != ours.table_id
        ]
        waiting = status.pending if status.pending != ours else None
        if (
            waiting
            and waiting.start <= self.now
            and (Event.TABLE_DISCARDED, waiting.table_id) not in events
        ):
            successors.append(waiting.table_id)
        if successors:
            text = f"table {successors[-1]} has started since the latest status; confirm that load"
            return _Finding("ended", "decide", text)
        if self.now >= (stop := self.upload.table.header.stop):
            text = f"{name} ran out at {self.tai(stop)} TAI, and holds its last value"
            return _Finding("ended", "decide", f"{text}; build the next load with --after")
        if self.takes_over and ours == status.pending and status.running != self.previous:
            text = f"{name} is pending, but {self._other_than_expected(status)}; discard it, and"
            return _Finding("stranded", "decide", f"{text} {self._way_on(status)}")
        if self.takes_over and (lost := self._predecessor_lost()) is not None:
            text = (
                f"{name} is on board, but the table that it takes over from was gone by "
                f"{self.tai(lost)} TAI"
            )
            return _Finding("stranded", "decide", f"{text}, and the locks with it; {_REACQUIRE}")
        if self.reacquires and ours == status.pending and status.running:
            text = f"{name} is pending, but table {status.running.table_id} was not released"
            return _Finding(
                "stranded", "decide", f"{text}; discard it, and send it again with RELEASE"
            )
        state = "running" if ours == status.running else "pending"
        return _Finding(state, "none", f"{name} is {state}")

    def _predecessor_lost(self) -> int | None:
        """By when the table to be taken over is known to have stopped, if it is."""
        assert self.previous
        lost = None
        for report in self.reports:
            if (status := report.status) and status.running == self.previous:
                lost = None
            elif report.time > self.previous.start and lost is None:
                released = report.event == (Event.TABLE_RELEASED, self.previous.table_id)
                replaced = status is not None and status.running != self.ours
                lost = report.time if report.after_reset or released or replaced else None
        return lost

    def _other_than_expected(self, status: Status) -> str:
        if status.running is None:
            return "no table is running for it to take over from"
        running = f"table {status.running.table_id} with the CRC 0x{status.running.crc:08X}"
        return f"{running} is running, which this load was not built on"

    def _way_on(self, status: Status) -> str:
        """What to build in place of this load."""
        if status.running is None:
            return _REACQUIRE if self.previous else "build a new load"
        still_on = (
            f"--still-on {self.upload.number}=DIR, where DIR holds table {status.running.table_id}"
        )
        return f"build a load with --after and {still_on}"

    def _not_on_board(self, status: Status) -> _Finding:
        ours, running, pending = self.ours, status.running, status.pending
        twin = next(
            (t for t in (pending, status.staged) if t and t.table_id == ours.table_id), None
        )
        is_staged = twin is not None and twin is not pending and self._is_ours(twin, status)
        state, missing = ("staged", status.gaps) if is_staged else ("absent", ())
        text = f"table {ours.table_id} is not on board"
        if is_staged:
            text = f"table {ours.table_id} is staged, and {lack_text(status)}"
        elif twin:
            slot = "pending" if twin is pending else "staged"
            text = f"another table {ours.table_id} is {slot}, whose CRC is not this load's"
        if running and running.start > ours.start:
            text = f"a later table, {running.table_id}, is already running; confirm that load"
            return _Finding("ended", "decide", text)
        if any(report.event for report in self.later) and self.now <= ours.start:
            return _Finding(
                state, "ask", f"{text}; its tables have changed since, so {_ASK}", (), missing
            )
        if obstacle := self._obstacle(status, is_staged):
            return _Finding(state, "decide", f"{text}; {obstacle}", (), missing)

        upload = self.upload
        to_send = missing_packets(upload, status) if is_staged else upload.packets[:-1]
        if twin and not is_staged:
            to_send = [upload.command(Subtype.DISCARD), *to_send]
            text += (
                "; --resend starts with a DISCARD, which drops that other load's table (CRC "
                f"0x{twin.crc:08X})"
            )
        elif status.staged and not twin:
            text += f"; its BEGIN drops table {status.staged.table_id}, which is staged"
        if running and upload.release_s is not None:
            to_send = [*to_send, upload.in_sending_order[-2]]
            text += f"; --resend has a RELEASE, which is due at {format_time(upload.release_s)} TAI"
        return _Finding(state, "send", text, [*to_send, upload.packets[-1]], missing)

    def _is_ours(self, staged: TableIdentity, status: Status) -> bool:
        """Whether the staged table is this load's. Other knots can hide behind unlisted gaps."""
        doubted = not status.lists_every_gap and self._failure_in(self._last_round(), _OTHER_KNOTS)
        return may_be_ours(self.upload.table, staged, status) and not doubted

    def _obstacle(self, status: Status, is_staged: bool) -> str | None:
        """Why no packet can complete the load, and what a person can do."""
        ours, running, pending = self.ours, status.running, status.pending
        if running and running.table_id == ours.table_id:
            return (
                f"another table {ours.table_id} is running, with the CRC 0x{running.crc:08X} and "
                f"not 0x{ours.crc:08X}, so this load cannot be sent under that ID"
            )
        if self.now > ours.start:
            return f"its start has passed, so {self._way_on(status)}"
        if pending and pending == self.previous:
            return (
                f"send it after table {pending.table_id} has started, at "
                f"{self.tai(pending.start)} TAI"
            )
        if pending and pending.table_id != ours.table_id:
            return f"table {pending.table_id} is pending, and must start or be discarded first"
        if running != self.previous and (running or self.takes_over):
            return f"{self._other_than_expected(status)}, so {self._way_on(status)}"
        if is_staged and not status.missing_knots:
            failure = self._failure_in(self._while_staged_whole(), _COMMIT_NEVER_PASSES)
        else:
            failure = (
                None if is_staged else self._failure_in(self._last_round(), _BEGIN_NEVER_PASSES)
            )
        if failure:
            return (
                f"{failure.name} came back ({IN_WORDS[failure]}), and would again; check the "
                "load's configuration and clock biases against the spacecraft, and build it anew"
            )
        return None

    def _last_round(self) -> list[HeardReport]:
        """The reports since the status before the latest."""
        return self.recent[self.statuses[-2] :] if len(self.statuses) > 1 else self.recent

    def _while_staged_whole(self) -> list[HeardReport]:
        """The reports since the last status that did not show this table staged whole."""
        others = [
            i for i in self.statuses if (s := self.recent[i].status) and s.staged != self.ours
        ]
        return self.recent[max(others, default=0) :]

    @staticmethod
    def _failure_in(reports: Sequence[HeardReport], codes: Sequence[Failure]) -> Failure | None:
        found = (r.data["failure"] for r in reversed(reports) if "failure" in r.data)
        return next((Failure(code) for code in found if code in codes), None)
