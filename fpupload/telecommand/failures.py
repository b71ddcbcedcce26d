"""Why a packet is rejected: the failure codes of the service 1 reports."""

from enum import IntEnum

from fpupload.common.errors import FpuploadError


class Failure(IntEnum):
    # Found at acceptance
    BAD_LENGTH = 1
    BAD_CRC = 2
    BAD_HEADER = 3
    FOREIGN_APID = 4
    UNKNOWN_SERVICE = 5
    UNKNOWN_SUBTYPE = 6
    UNKNOWN_VERSION = 7
    # Found at execution
    FOREIGN_SPACECRAFT = 16
    BAD_TABLE = 17
    TABLE_TOO_LARGE = 18
    START_IN_PAST = 19
    NO_BEGIN = 20
    KNOTS_OUTSIDE_TABLE = 21
    CONFLICT = 22
    MISSING_KNOTS = 23
    BAD_TABLE_CRC = 24
    COEFFICIENT_RANGE = 25
    RATE_RANGE = 26
    HANDOVER_STEP = 27
    BUSY = 28
    NOTHING_TO_DISCARD = 29
    NOT_RUNNING = 30
    SLEW_RANGE = 31


IN_WORDS = {
    Failure.BAD_LENGTH: "a packet had the wrong length",
    Failure.BAD_CRC: "a packet was damaged",
    Failure.BAD_HEADER: "a packet's header was not that of a PUS-C telecommand",
    Failure.FOREIGN_APID: "a packet had another APID",
    Failure.UNKNOWN_SERVICE: "a packet was for another service",
    Failure.UNKNOWN_SUBTYPE: "a packet was of an unknown subtype",
    Failure.UNKNOWN_VERSION: "a BEGIN had an unknown format version",
    Failure.FOREIGN_SPACECRAFT: "a BEGIN was for another spacecraft",
    Failure.BAD_TABLE: "a BEGIN described no possible table",
    Failure.TABLE_TOO_LARGE: "the table is larger than the room on board",
    Failure.START_IN_PAST: "the table's start had passed",
    Failure.NO_BEGIN: "knots or a COMMIT came with no BEGIN before them",
    Failure.KNOTS_OUTSIDE_TABLE: "knots lay outside the table",
    Failure.CONFLICT: "a packet contradicted what is held under its table ID",
    Failure.MISSING_KNOTS: "knots were missing at the COMMIT",
    Failure.BAD_TABLE_CRC: "the knots on board do not give the COMMIT's CRC",
    Failure.COEFFICIENT_RANGE: "an offset is beyond the range of a word",
    Failure.RATE_RANGE: "an offset changes faster than the spacecraft accepts",
    Failure.HANDOVER_STEP: "the table does not start where the running one stands",
    Failure.BUSY: "another table is waiting to start",
    Failure.NOTHING_TO_DISCARD: "a DISCARD named no staged or pending table",
    Failure.NOT_RUNNING: "a RELEASE did not name the running table",
    Failure.SLEW_RANGE: "a slew is faster than the spacecraft accepts",
}


class PacketError(FpuploadError):
    def __init__(self, code: Failure, cause: str) -> None:
        super().__init__(cause)
        self.code = code
