"""The telemetry with which a spacecraft answers: PUS service 1 reports and service 5 events."""

from dataclasses import dataclass
from enum import Enum, IntEnum

from fpupload.telecommand import wire
from fpupload.telecommand.failures import Failure

REQUEST_ID_BYTES = 4


class Kind(Enum):
    """PUS service and subtype."""

    ACCEPTED = (1, 1)
    NOT_ACCEPTED = (1, 2)
    COMPLETED = (1, 7)
    NOT_COMPLETED = (1, 8)
    INFORMATION = (5, 1)
    ANOMALY = (5, 3)


class Event(IntEnum):
    TABLE_STARTED = 1
    TABLE_RAN_OUT = 2


@dataclass(frozen=True)
class Report:
    """`subject` is the request ID of a telecommand, or an event ID and a table ID."""

    kind: Kind
    apid: int
    sequence_count: int
    message_count: int
    destination_id: int
    time: int
    subject: bytes
    failure: Failure | None = None
    cause: str = ""
    """For the ground's log; only the failure code is in the packet."""

    def to_bytes(self) -> bytes:
        service, subtype = self.kind.value
        header = {
            "time_reference_status": 0,
            "service": service,
            "subtype": subtype,
            "message_count": self.message_count % (1 << 16),
            "destination_id": self.destination_id,
            "time": self.time % (1 << 48),
        }
        code = self.failure.to_bytes(2) if self.failure else b""
        body = wire.REPORT_HEADER.build(wire.FIXED_FIELDS | header) + self.subject + code
        return wire.frame(0, self.apid, self.sequence_count, body)
