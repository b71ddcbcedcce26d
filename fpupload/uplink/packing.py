"""From a plan to the files of a load. What is checked is the bytes that will be sent."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fpupload.common.config import Config, check_service
from fpupload.common.errors import MultilineMessage, RefusedError
from fpupload.common.records import INLINE, Span, to_json
from fpupload.common.types import Ints, Json
from fpupload.common.units import SPACECRAFT
from fpupload.common.version import LOAD_VERSION, __version__
from fpupload.constellation.budget import ErrorSources
from fpupload.constellation.limits import Signs
from fpupload.constellation.switching import spans_s
from fpupload.files.documents import dump_json
from fpupload.files.reading import InputFile, sha256
from fpupload.onboard.clock import Clock
from fpupload.onboard.hardware import Hardware
from fpupload.onboard.table_handling import OnboardModel
from fpupload.orbits.doppler import Doppler, OrbitAsRead
from fpupload.plans.plan import NextSwitch, Plan
from fpupload.plans.plan_file import PLAN_FILE, plan_bytes
from fpupload.splines.piecewise import Piecewise
from fpupload.telecommand.packet import split
from fpupload.telecommand.table import Table
from fpupload.telecommand.wire import CUC_PER_SECOND, SEQUENCE_COUNTS, Subtype
from fpupload.timelines.timeline import (
    configured_timelines,
    decoded_scheme,
    offset_curves,
    offset_splines,
)
from fpupload.uplink.encoding import (
    PACKET_FILES,
    plan_packets,
    previous_tables,
    single_command,
    slews_of,
    table_names,
)
from fpupload.verification.certificate import Certificate, CertificateFacts, SwitchesAndOutages
from fpupload.verification.endurance import MissedLoad, missed_load
from fpupload.verification.limit_margins import Conditions
from fpupload.verification.outages import Outage
from fpupload.verification.shape import CONTINUITIES, Shape, check_shape

MANIFEST_FILE = "manifest.json"


def conditions_of(plan: Plan, doppler: Doppler | None = None) -> Conditions:
    """The conditions under which a plan is proven: on another orbit, or on its stored curves."""
    doppler, start_s = doppler or plan.stored_doppler(), plan.offsets.start_s
    sources = ErrorSources(plan.config, plan.scheme, doppler.fit_error_hz, doppler.light_time_s)
    switches = [  # longer arms make the outage of a timed slew longer
        replace(switch, lead_s=max(switch.lead_s, sources.slew_lead_s(switch.stop_s - start_s)))
        if switch.timed
        else switch
        for switch in plan.switches
    ]
    opens_with_slew = plan.takes_over and switches and switches[0].start_s == start_s
    return Conditions(
        plan.config,
        plan.scheme,
        plan.pattern,
        doppler,
        start_s,
        switches,
        gaps=plan.gaps,
        splines=plan.splines,
        recovery=switches[0] if opens_with_slew else None,
    )


@dataclass(frozen=True)
class Proof:
    """What was proven of a load. `missed_load` is None for a first load."""

    certificate: CertificateFacts
    shape: Shape
    missed_load: list[MissedLoad] | None
    switching: SwitchesAndOutages = field(metadata=INLINE)


@dataclass(frozen=True, eq=False)
class CheckedPackets:
    """Packets that the onboard model took, and what was then proven of them."""

    tables: list[Table]
    certificate: Certificate
    problems: list[str]
    proof: Proof


@dataclass(frozen=True)
class TableFacts:
    spacecraft: int
    table_id: int
    lasers: tuple[int, ...]
    knots: int
    packets: int
    bytes: int
    first_sequence_count: int
    next_sequence_count: int


@dataclass(frozen=True)
class Manifest:
    written_by: str
    span: Span
    inputs: tuple[InputFile, ...]
    outputs: dict[str, str]
    config: Config
    signs: Signs
    tables: list[TableFacts]
    proof: Proof = field(metadata=INLINE)
    orbit: OrbitAsRead | None
    next_switch: NextSwitch | None
    gaps: list[Json] | None
    reacquires: bool


def shape_of(plan: Plan, splines: Sequence[Piecewise]) -> tuple[Shape, list[str]]:
    """The worst shape among a plan's splines, stored or decoded, and their flaws."""
    slews_s = spans_s(switch for switch in plan.switches if not switch.timed)
    found = [
        check_shape(spline, plan.scheme, plan.config.unit_hz, plan.monotone_from, slews_s)
        for spline in splines
    ]
    continuity = min((shape.continuity for shape, _ in found), key=CONTINUITIES.index)
    overshoot_hz = max(shape.overshoot_hz for shape, _ in found)
    return Shape(continuity, overshoot_hz), [flaw for _, flaws in found for flaw in flaws]


def acquisition_of(plan: Plan) -> list[Outage]:
    """The outage in which the locks are acquired anew before a plan starts, if they are."""
    return [Outage.of_acquisition(plan.release_s, plan.offsets.start_s)] if plan.reacquires else []


def switching_of(plan: Plan, certificate: Certificate) -> SwitchesAndOutages:
    """A plan's switches and outages, with the acquisition before it."""
    before = SwitchesAndOutages.of([], acquisition_of(plan), plan.gaps)
    return SwitchesAndOutages.joined([before, certificate.switching()])


def check_packets(
    plan: Plan, streams: Sequence[bytes], declared: Sequence[Outage] | None = None
) -> CheckedPackets:
    """Decode the three files again and certify the result. RefusedError if they do not decode."""
    old = previous_tables(plan)
    tables = [_received(plan, n, streams[n - 1], old[n - 1] if old else None) for n in SPACECRAFT]
    timelines = configured_timelines([[table] for table in tables], plan.config)
    if decoded_scheme(timelines) != plan.scheme:
        raise RefusedError(f"the packets do not decode to the locks of {plan.scheme.name}")
    for table in tables:
        if table.header.slews != slews_of(plan):
            raise RefusedError(
                f"the slews of spacecraft {table.header.spacecraft} are not those of the plan, and "
                "all three spacecraft must slew together"
            )
    start_s, splines = plan.offsets.start_s, offset_splines(timelines, plan.scheme)
    conditions = replace(conditions_of(plan), declared=declared, splines=splines)
    offsets = offset_curves(timelines, plan.scheme, start_s, plan.offsets.stop_s)
    certificate = Certificate.of(conditions, offsets)
    shape, flaws = shape_of(plan, splines)
    deadlines = None
    if old and plan.takes_over:
        deadlines = missed_load(conditions, old, tables, certificate.margins.outages)
    proof = Proof(certificate.facts(), shape, deadlines, switching_of(plan, certificate))
    return CheckedPackets(tables, certificate, [*certificate.problems(), *flaws], proof)


def certified_load(plan: Plan) -> tuple[dict[str, bytes], Manifest]:
    """The five files and the manifest's content, or RefusedError."""
    check_service(plan.config, PLAN_FILE)
    packets = plan_packets(plan)
    files = {name: b"".join(stream) for name, stream in zip(PACKET_FILES, packets, strict=True)}
    checked = check_packets(plan, list(files.values()))
    if checked.problems:
        lines = ["the packets fail their certificate:", *checked.problems]
        raise RefusedError(MultilineMessage.of(lines), to_json(checked.proof))
    files[PLAN_FILE] = plan_bytes(plan)
    manifest = Manifest(
        f"fpupload {__version__}",
        plan.span,
        plan.inputs,
        {name: sha256(data) for name, data in files.items()},
        plan.config,
        plan.signs,
        [_table_facts(plan, *pair) for pair in zip(checked.tables, packets, strict=True)],
        checked.proof,
        plan.doppler.as_read,
        plan.next_switch,
        plan.gaps_json,
        plan.reacquires,
    )
    document = {
        "format": "fpupload-manifest",
        "version": LOAD_VERSION,
        **to_json(manifest),
        "notes": list(plan.notes),
    }

    return files | {MANIFEST_FILE: dump_json(document)}, manifest


def _received(plan: Plan, number: int, stream: bytes, running: Table | None) -> Table:
    """The table as the onboard model holds it after these bytes."""
    spacecraft = OnboardModel(Hardware.of(plan.config, number), running)
    spacecraft.advance(Clock.configured(plan.config, number).onboard(plan.offsets.start_s))
    rejection = f"the onboard model rejects the load: {PACKET_FILES[number - 1]}"
    packets = list(split(stream))
    for index, (at, raw) in enumerate(packets):
        if running and plan.reacquires and index == len(packets) - 1:
            names = table_names(running)
            spacecraft.receive(single_command(plan.config, number, 0, Subtype.RELEASE, names))
        for report in spacecraft.receive(raw):
            if report.failure:
                cause = f"{report.cause} ({report.failure.name})"
                raise RefusedError(f"{rejection}, packet {index} at byte {at}: {cause}")
    if (table := spacecraft.pending) is None:
        raise RefusedError(f"{rejection}: spacecraft {number} committed no new table")
    if running and plan.takes_over and not _continues(running, table):
        raise RefusedError(f"the hand-over on spacecraft {number} is not C2: the knots differ")
    return table


def _continues(running: Table, table: Table) -> bool:
    """Whether a table starts with a knot of the running one, or at rest where that ran out."""
    old, first_knots = running.header, table.knots[:, 0]
    # Rounded, because a newly measured clock offset moves the start a little.
    knot = round((table.header.start - old.start) / CUC_PER_SECOND / old.spacing_s)
    if knot >= old.piece_count and np.array_equal(held_knots(running), first_knots):
        return True
    return (
        0 <= knot <= old.piece_count
        and old.spacing_s == table.header.spacing_s
        and np.array_equal(running.knots[:, old.stored_knot(knot)], first_knots)
    )


def held_knots(table: Table) -> Ints:
    """The p, d and e (channels, 3) of a table that has run out: its last value, at rest."""
    return np.asarray(table.knots[:, -1] * [1, 0, 0])


def _table_facts(plan: Plan, table: Table, packets: list[bytes]) -> TableFacts:
    first = plan.config.first_sequence_counts[table.header.spacecraft - 1]
    return TableFacts(
        spacecraft=table.header.spacecraft,
        table_id=table.header.table_id,
        lasers=table.header.lasers,
        knots=table.header.knot_count,
        packets=len(packets),
        bytes=sum(map(len, packets)),
        first_sequence_count=first,
        next_sequence_count=(first + len(packets)) % SEQUENCE_COUNTS,
    )
