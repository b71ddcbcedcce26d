"""The single telecommands that go with a load."""

from collections.abc import Mapping
from dataclasses import dataclass

from fpupload.common.config import Config
from fpupload.telecommand.packet import encode, split
from fpupload.telecommand.table import Table
from fpupload.telecommand.wire import Subtype
from fpupload.uplink.encoding import address_of
from fpupload.uplink.folder import Load


@dataclass(frozen=True, eq=False)
class Upload:
    """One spacecraft's part of a load."""

    config: Config
    table: Table
    packets: list[bytes]

    @classmethod
    def of(cls, load: Load, number: int) -> "Upload":
        packets = [raw for _, raw in split(load.streams[number - 1])]
        return cls(load.plan.config, load.timelines[number - 1].tables[0], packets)

    @property
    def number(self) -> int:
        return self.table.header.spacecraft

    def command(self, subtype: Subtype) -> bytes:
        """STATUS, or DISCARD or RELEASE for this table; with the count that follows the load's."""
        names = {"table_id": self.table.header.table_id, "table_crc": self.table.crc}
        return single_command(self.config, self.number, len(self.packets), subtype, names)


def single_command(
    config: Config, number: int, packets_before: int, subtype: Subtype, data: Mapping[str, int]
) -> bytes:
    count = config.first_sequence_counts[number - 1] + packets_before
    return encode(address_of(config, number), count, subtype, data)
