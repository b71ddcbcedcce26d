"""`confirm`: whether the telemetry shows a load on board."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fpupload.api.arguments.keys import Moment
from fpupload.api.classes.result import Result, result_of
from fpupload.common.records import OPTIONAL
from fpupload.common.times import parse_time
from fpupload.common.types import PathLike, as_paths
from fpupload.common.units import SPACECRAFT
from fpupload.files.reading import read_unpacked
from fpupload.onboard.clock import Clock
from fpupload.reporting.terminal import Lines, counted, row
from fpupload.uplink.commands import Upload
from fpupload.uplink.confirmation import Confirmation, confirmation
from fpupload.uplink.encoding import PACKET_FILES
from fpupload.uplink.folder import load_files, read_load, write_outputs
from fpupload.uplink.telemetry import check_recording, telemetry_of


@dataclass(frozen=True)
class Resent:
    output: str
    packets: dict[str, int]
    """How many each file holds. A spacecraft that needs none, or can take none, has no file."""


@dataclass(frozen=True)
class ConfirmFacts:
    spacecraft: list[Confirmation]
    resend: Resent | None = field(metadata=OPTIONAL)

    def summary(self) -> Lines:
        for verdict in self.spacecraft:
            when = f" (status of {verdict.status_tai} TAI)" if verdict.status_tai else ""
            yield row(f"Spacecraft {verdict.spacecraft}", verdict.text + when)
            for failure in [] if verdict.confirmed else verdict.failures:
                yield row("", f"{failure.count} x {failure.name}: {failure.meaning}")
        if self.resend:
            files = [
                f"{name} with {counted(n, 'packet')}" for name, n in self.resend.packets.items()
            ]
            yield row("Written", f"{self.resend.output}: {', '.join(files) or 'no packet'}")


def confirm(
    load: PathLike,
    telemetry: PathLike | Sequence[PathLike],
    *,
    resend: PathLike | None = None,
    since: Moment | None = None,
) -> Result:
    """Say whether the telemetry shows a load on board all three spacecraft.

    It passes if each spacecraft's latest status has the load as pending or running, and nothing
    that was heard since casts doubt on that.

    `resend` is a folder for the packets that would complete the load. A status from before `since`
    does not count.
    """
    paths = as_paths(telemetry)
    stored = read_load(Path(load))
    uploads = [Upload.of(stored, number) for number in SPACECRAFT]
    recordings = [read_unpacked(path)[0] for path in paths]
    for path, recording in zip(paths, recordings, strict=True):
        check_recording(recording, str(path))
    heard = [telemetry_of(recordings, stored.plan.config, number) for number in SPACECRAFT]
    since_s = 0.0 if since is None else parse_time(since, "--since")
    latest_s = [
        Clock.configured(stored.plan.config, number).tai(said.reports[-1].time)
        for number, said in zip(SPACECRAFT, heard, strict=True)
        if said.reports
    ]
    verdicts, notes, needed = [], [], {}
    for upload, said, name in zip(uploads, heard, PACKET_FILES, strict=True):
        found, to_send, doubts = confirmation(upload, said, max([since_s, *latest_s]), since_s)
        verdicts.append(found)
        notes += doubts
        if to_send:
            needed[name] = to_send
    resent = None
    if resend is not None:
        files = {name: b"".join(packets) for name, packets in needed.items()}
        write_outputs(Path(resend), files, PACKET_FILES, [*load_files(load), *paths])
        resent = Resent(str(resend), {name: len(packets) for name, packets in needed.items()})
    problems = [
        f"spacecraft {verdict.spacecraft}: {verdict.text}"
        for verdict in verdicts
        if not verdict.confirmed
    ]
    claim = "the load is on board all three spacecraft"
    return result_of(ConfirmFacts(verdicts, resent), problems, notes, claim)
