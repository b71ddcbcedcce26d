"""One spacecraft's table handling. A table is staged, then pending, then running.

Only a COMMIT that passes every check makes a table pending, and only the clock makes it run, so no
packet can disturb the running table. Times are onboard times in 1/65536 s.
"""

from collections import Counter

from fpupload.onboard.checks import check_handover, check_heading, check_values
from fpupload.onboard.hardware import Hardware
from fpupload.onboard.oscillator import words_at
from fpupload.telecommand.failures import Failure, PacketError
from fpupload.telecommand.packet import Packet, decode
from fpupload.telecommand.reports import REQUEST_ID_BYTES, Event, Kind, Report
from fpupload.telecommand.table import Heading, Staging, Table
from fpupload.telecommand.wire import Subtype


class Spacecraft:
    def __init__(self, hardware: Hardware, running: Table | None = None) -> None:
        self.hardware = hardware
        self.now = 0
        self.staged: Staging | None = None
        self.pending: Table | None = None
        self.running = running
        self._ran_out = False
        self._reports_sent: Counter[Kind] = Counter()

    def receive(self, raw: bytes) -> list[Report]:
        """Handle any bytes as one telecommand, and report on acceptance and completion."""
        request_id = raw[:REQUEST_ID_BYTES].ljust(REQUEST_ID_BYTES, b"\0")
        try:
            packet = self._accept(raw)
        except PacketError as error:
            return [self._report(Kind.NOT_ACCEPTED, request_id, error)]
        accepted = self._report(Kind.ACCEPTED, request_id)
        try:
            self._execute(packet)
        except PacketError as error:
            return [accepted, self._report(Kind.NOT_COMPLETED, request_id, error)]
        return [accepted, self._report(Kind.COMPLETED, request_id)]

    def advance(self, now: int) -> list[Report]:
        """Let the clock run on to `now`, and report the events on the way."""
        events = []
        if self.pending and self.pending.heading.start <= now:
            events += self._run_until(self.pending.heading.start - 1)
            self.running, self.pending, self._ran_out = self.pending, None, False
            self.now = self.running.heading.start
            events.append(self._event(Kind.INFORMATION, Event.TABLE_STARTED, self.running))
        return events + self._run_until(now)

    def words(self) -> dict[int, int]:
        """Each locked laser's oscillator word now; none before the first table starts."""
        return (
            words_at(self.running, self.now, self.hardware.update_rate_hz) if self.running else {}
        )

    def _run_until(self, now: int) -> list[Report]:
        events = []
        if self.running and not self._ran_out and self.running.heading.stop <= now:
            self.now, self._ran_out = self.running.heading.stop, True
            events.append(self._event(Kind.ANOMALY, Event.TABLE_RAN_OUT, self.running))
        self.now = max(self.now, now)
        return events

    def _accept(self, raw: bytes) -> Packet:
        packet = decode(raw)
        if len(raw) > self.hardware.max_packet_bytes:
            limit = self.hardware.max_packet_bytes
            raise PacketError(Failure.BAD_LENGTH, f"{len(raw)} bytes, and the limit is {limit}")
        if (apid := packet.header["apid"]) != self.hardware.apid:
            cause = f"APID is 0x{apid:03X}, not 0x{self.hardware.apid:03X}"
            raise PacketError(Failure.FOREIGN_APID, cause)
        if (service := packet.header["service"]) != self.hardware.service:
            raise PacketError(Failure.UNKNOWN_SERVICE, f"service {service} is unknown")
        return packet

    def _execute(self, packet: Packet) -> None:
        data = packet.data
        match packet.subtype:
            case Subtype.BEGIN:
                if data["spacecraft"] != self.hardware.number:
                    cause = f"the table is for spacecraft {data['spacecraft']}"
                    raise PacketError(Failure.FOREIGN_SPACECRAFT, cause)
                self._begin(Heading.from_fields(data))
            case Subtype.KNOTS:
                self._staging(data["table_id"]).add(
                    data["laser"], data["first_index"], data["knots"]
                )
            case Subtype.COMMIT:
                self._commit(data["table_id"], data["table_crc"])
            case Subtype.DISCARD:
                self._discard(data["table_id"])

    def _begin(self, heading: Heading) -> None:
        for known in (self.staged, self.pending, self.running):
            if known and known.heading.table_id == heading.table_id:
                if known.heading == heading:
                    return  # a repeat, which must not wipe the knots received so far
                cause = f"table ID {heading.table_id} is in use for another table"
                raise PacketError(Failure.CONFLICT, cause)
        check_heading(heading, self.now, self.hardware)
        self.staged = Staging(heading)

    def _committed(self, table_id: int) -> Table | None:
        tables = (self.pending, self.running)
        return next((t for t in tables if t and t.heading.table_id == table_id), None)

    def _staging(self, table_id: int) -> Staging:
        """The staged table, or a scratch copy of a committed one to hold late repeats against."""
        if self.staged and self.staged.heading.table_id == table_id:
            return self.staged
        if table := self._committed(table_id):
            return Staging.copy_of(table)
        raise PacketError(Failure.NO_BEGIN, f"no BEGIN for table {table_id}")

    def _commit(self, table_id: int, crc: int) -> None:
        table = self._staging(table_id).table(crc)
        if self._committed(table_id):
            return  # a repeat
        check_heading(table.heading, self.now, self.hardware)
        check_values(table, self.hardware)
        if self.pending:
            cause = f"table {self.pending.heading.table_id} is waiting to start; DISCARD it first"
            raise PacketError(Failure.BUSY, cause)
        if self.running:
            check_handover(self.running, table, self.hardware)
        self.pending, self.staged = table, None

    def _discard(self, table_id: int) -> None:
        if self.staged and self.staged.heading.table_id == table_id:
            self.staged = None
        elif self.pending and self.pending.heading.table_id == table_id:
            self.pending = None
        else:
            cause = f"table {table_id} is neither staged nor waiting to start"
            raise PacketError(Failure.NOTHING_TO_DISCARD, cause)

    def _event(self, kind: Kind, event: Event, table: Table) -> Report:
        return self._report(kind, event.to_bytes(2) + table.heading.table_id.to_bytes(2))

    def _report(self, kind: Kind, subject: bytes, error: PacketError | None = None) -> Report:
        counts = self._reports_sent.total(), self._reports_sent[kind]
        self._reports_sent[kind] += 1
        failure = (error.code, str(error)) if error else (None, "")
        return Report(
            kind, self.hardware.apid, *counts, self.hardware.source_id, self.now, subject, *failure
        )
