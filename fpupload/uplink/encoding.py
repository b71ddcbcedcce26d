"""A plan's offsets as three tables of integer knots, and those as packets."""

import numpy as np

from fpupload.common.config import Config
from fpupload.common.errors import InputError, RefusedError
from fpupload.common.times import format_time
from fpupload.common.units import SPACECRAFT
from fpupload.onboard.clock import Clock
from fpupload.plans.knot_grid import check_knot_count
from fpupload.plans.plan import Plan
from fpupload.splines.bernstein import to_knots
from fpupload.telecommand.packet import Address
from fpupload.telecommand.table import Table, TableHeader, table_packets
from fpupload.telecommand.wire import END_OF_TIME, fits_i32
from fpupload.verification.shape import check_continuity

PACKET_FILES = tuple(f"sc{number}.tc" for number in SPACECRAFT)
_REFIT = "`fpupload import --refit` fits a quintic that can be packed"


def plan_tables(plan: Plan) -> list[Table]:
    config, scheme, offsets = plan.config, plan.scheme, plan.offsets
    _, problems = check_continuity(offsets, scheme)
    if problems:
        raise RefusedError(f"{problems[0]}; {_REFIT}")
    spacings_s = np.unique(np.diff(offsets.breaks_s))
    if len(spacings_s) > 1 or np.any(offsets.breaks_s % 1) or spacings_s[0] >= 2**32:
        raise RefusedError(f"the knots are not evenly spaced on whole seconds; {_REFIT}")
    check_knot_count(len(offsets.breaks_s), config)
    knots = np.rint(to_knots(offsets.coefficients) / config.unit_hz).astype(np.int64)
    if not fits_i32(knots):
        raise RefusedError(f"an offset is beyond {config.nyquist_mhz:g} MHz, the range of a word")
    tables = []
    for number in SPACECRAFT:
        start = Clock.configured(config, number).onboard(offsets.start_s)
        if not 0 <= start < END_OF_TIME:
            raise InputError(
                f"the start, {format_time(offsets.start_s)} TAI, is outside the 136 years of "
                f"onboard time from {config.time_epoch} (time_epoch)"
            )
        lasers = tuple(sorted(laser for laser in scheme.lasers if laser // 10 == number))
        sources = tuple(int(laser in scheme.distant_locks) for laser in lasers)
        header = TableHeader(
            number,
            config.first_table_id,
            start,
            int(spacings_s[0]),
            knots.shape[2],
            lasers,
            sources,
        )
        channels = knots[:, [scheme.lasers.index(laser) for laser in lasers]]
        tables.append(Table(header, channels.transpose(1, 2, 0)))
    return tables


def plan_packets(plan: Plan) -> list[list[bytes]]:
    """Each spacecraft's packets. Nothing is said here of whether they keep the limits."""
    config, packets = plan.config, []
    for table, count in zip(plan_tables(plan), config.first_sequence_counts, strict=True):
        address = address_of(config, table.header.spacecraft)
        packets.append(table_packets(table, address, count, config.max_packet_bytes))
    return packets


def address_of(config: Config, number: int) -> Address:
    return Address(config.apids[number - 1], config.service, config.source_id)
