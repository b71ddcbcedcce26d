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


class PacketError(FpuploadError):
    def __init__(self, code: Failure, cause: str) -> None:
        super().__init__(cause)
        self.code = code
