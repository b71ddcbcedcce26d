"""`serve`: the three onboard models behind a TCP port."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from fpupload.api.arguments.configuring import hardware_config
from fpupload.api.arguments.keys import Moment
from fpupload.api.classes.result import Result, result_of
from fpupload.common.errors import InputError
from fpupload.common.times import parse_time
from fpupload.common.types import PathLike
from fpupload.files.writing import growing_file
from fpupload.reporting.terminal import Lines, row
from fpupload.simulator.delivery import SEND_AHEAD_S
from fpupload.simulator.link import LinkFaults
from fpupload.simulator.rehearsal import PacketCounts, Rehearsal
from fpupload.simulator.server import Server, listen
from fpupload.uplink.folder import check_output_files, load_files, read_load

_MAX_SPEED = 1e7


@dataclass(frozen=True)
class ServedFacts:
    spacecraft: list[PacketCounts]

    def summary(self) -> Lines:
        for counts in self.spacecraft:
            yield row(
                f"Spacecraft {counts.spacecraft}",
                f"{counts.received} packets received, {counts.rejected} rejected",
            )


def serve(
    load: PathLike | None = None,
    *,
    config: PathLike | None = None,
    host: str = "127.0.0.1",
    port: int = 10015,
    start: Moment | None = None,
    speed: float = 1.0,
    telemetry: PathLike | None = None,
    seconds: float | None = None,
    lose: float = 0.0,
    repeat: float = 0.0,
    reorder: float = 0.0,
    truncate: float = 0.0,
    flip: float = 0.0,
    seed: int = 0,
    listening: Callable[[int], None] | None = None,
) -> Result:
    """Serve until Ctrl-C, or for `seconds`. `listening` is called with the port once it is open.

    The spacecraft start with no table. They are built as `load` or `config` says, and their clocks
    start at `start`: by default an hour before the load, or now.
    """
    if load is not None and config is not None:
        raise InputError("give a load or --config, not both")
    if not 0 <= speed <= _MAX_SPEED or not (seconds is None or seconds >= 0):
        raise InputError(f"--speed must be from 0 to {_MAX_SPEED:g}, and --seconds 0 or more")
    check_output_files([telemetry], [*load_files(load), config])
    if load is None:
        settings, start_s = hardware_config(config), parse_time(datetime.now(UTC), "the time now")
    else:
        stored = read_load(Path(load))
        stored.require_sound()
        settings, start_s = stored.plan.config, stored.plan.offsets.start_s - SEND_AHEAD_S
    start_s = start_s if start is None else parse_time(start, "--start")
    rehearsal = Rehearsal(
        settings, start_s, speed, LinkFaults(lose, repeat, reorder, truncate, flip, seed)
    )
    with (
        listen(host, port) as listener,
        growing_file(Path(telemetry or os.devnull)) as record,
        suppress(KeyboardInterrupt),
    ):
        server = Server(listener, rehearsal, record)
        if listening:
            listening(listener.getsockname()[1])
        server.run(math.inf if seconds is None else seconds)
    return result_of(ServedFacts(rehearsal.packet_counts))
