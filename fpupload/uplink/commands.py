"""The single telecommands that go with a load."""

from dataclasses import dataclass

from fpupload.common.config import Config
from fpupload.telecommand.packet import split
from fpupload.telecommand.table import Table
from fpupload.telecommand.wire import Subtype
from fpupload.uplink.encoding import previous_tables, single_command, table_names, with_release
from fpupload.uplink.folder import Load


@dataclass(frozen=True, eq=False)
class Upload:
    """One spacecraft's part of a load."""

    config: Config
    table: Table
    packets: list[bytes]
    previous: Table | None
    """The table that runs before it; None for a first load."""
    release_s: float | None
    """When that table is to be released; None if it is taken over, or there is none."""

    @classmethod
    def of(cls, load: Load, number: int) -> "Upload":
        plan, table = load.plan, load.timelines[number - 1].tables[0]
        packets = [raw for _, raw in split(load.streams[number - 1])]
        before = previous_tables(plan)
        release_s = plan.release_s if plan.reacquires else None
        return cls(plan.config, table, packets, before[number - 1] if before else None, release_s)

    @property
    def number(self) -> int:
        return self.table.header.spacecraft

    @property
    def in_sending_order(self) -> list[bytes]:
        """Its packets, with a RELEASE before the COMMIT if the locks are acquired anew."""
        if self.previous and self.release_s is not None:
            return with_release(self.packets, self.previous, self.config)
        return self.packets

    def command(self, subtype: Subtype) -> bytes:
        """STATUS, or DISCARD or RELEASE for this table; with the count that follows the load's."""
        names = table_names(self.table)
        return single_command(self.config, self.number, len(self.packets), subtype, names)
