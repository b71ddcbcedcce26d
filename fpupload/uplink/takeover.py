"""Starting a new load at a knot of the one on board."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fpupload.common.config import HARDWARE_KEYS, Config
from fpupload.common.errors import InputError, MultilineMessage, RefusedError
from fpupload.common.times import format_span, format_time
from fpupload.common.types import Json
from fpupload.common.units import SPACECRAFT
from fpupload.constellation.limit_rows import ROW_LIMITS
from fpupload.constellation.limits import LIMIT_NAMES
from fpupload.constellation.scheme import scheme_named
from fpupload.orbits.doppler import Doppler
from fpupload.plans.knot_grid import first_knot_s
from fpupload.plans.running_point import Takeover
from fpupload.splines.piecewise import Piecewise
from fpupload.telecommand.packet import split
from fpupload.telecommand.wire import SEQUENCE_COUNTS, TABLE_IDS
from fpupload.timelines.timeline import offset_curves, running_since_s
from fpupload.uplink.folder import Load
from fpupload.verification.limit_margins import Conditions, Margins

_START_ANEW = "build a first load (no --after), for which the locks must be acquired anew"


def inherited_settings(old: Load) -> Json:
    """The old configuration, moved on to the next table ID and sequence counts."""
    old.require_sound()
    config = old.plan.config
    counts = [
        (first + sum(1 for _ in split(stream))) % SEQUENCE_COUNTS
        for first, stream in zip(config.first_sequence_counts, old.streams, strict=True)
    ]
    return config.to_json() | {
        "start": format_time(old.plan.offsets.stop_s),
        "days": None,
        # Signs that were fixed for the first load are not those after a switch.
        **(dict.fromkeys(("sigma_o", "sigma_b", "sigma_c")) if old.plan.switches else {}),
        "epoch": None,  # it belongs to the old orbit's file
        "first_table_id": (config.first_table_id + 1) % TABLE_IDS,
        "first_sequence_counts": counts,
    }


def take_over(
    old: Load, still_on: Mapping[int, Load], doppler: Doppler, config: Config
) -> tuple[Takeover, list[str]]:
    """`still_on` names, for a spacecraft that missed the old load, the earlier one that it runs."""
    scheme, start_s = scheme_named(config.scheme), first_knot_s(doppler, config)
    running = [still_on.get(number, old) for number in SPACECRAFT]
    knots_hz, timelines = np.empty((3, 5)), []
    for index, load in enumerate(running):
        _check_same_hardware(load, config)
        timelines.append(load.timelines[index])
        table = timelines[-1].tables[0]
        columns = [scheme.lasers.index(laser) for laser in table.header.lasers]
        knots_hz[:, columns] = (
            table.knots[:, table.header.stored_knot(_knot_index(load, start_s))].T * config.unit_hz
        )
    since_s = max(doppler.curves.start_s, *(load.plan.offsets.start_s for load in running))
    # A second past the hand-over, so that there is a span even where the new orbit starts at it.
    offsets = offset_curves(timelines, scheme, since_s, min(start_s + 1, doppler.curves.stop_s))
    conditions = replace(
        old.conditions(doppler), config=config, since_s=running_since_s(timelines, since_s)
    )
    notes = _check_old_offsets(conditions, offsets, start_s)
    packets = tuple(load.streams[index] for index, load in enumerate(running))
    pattern = conditions.pattern_at(start_s)
    assert pattern
    return Takeover(knots_hz, pattern, packets), notes


def _check_same_hardware(load: Load, config: Config) -> None:
    if scheme_named(config.scheme) != load.plan.scheme:
        raise RefusedError(
            f"{load.folder} runs {load.plan.scheme.name}, and a running load cannot change its "
            f"scheme; keep it, or {_START_ANEW}"
        )
    if key := config.first_difference(load.plan.config, ("spacing", *HARDWARE_KEYS)):
        why = "the hand-over uses the same p, d and e" if key == "spacing" else "it is built in"
        raise InputError(
            f"{key} must stay {getattr(load.plan.config, key)}, as in {load.folder}: {why}"
        )


def _knot_index(load: Load, start_s: int) -> int:
    knots_s = load.plan.knots_s
    if start_s not in knots_s[1:]:
        nearest = np.sort(knots_s[1:][np.argsort(np.abs(knots_s[1:] - start_s))[:2]])
        raise InputError(
            f"--start {format_time(start_s)} is not a later knot of {load.folder}, which runs from "
            f"{format_span(knots_s[0], knots_s[-1])}; take {' or '.join(map(format_time, nearest))}"
        )
    for switch in load.plan.switches:
        begin_s, end_s = switch.outage_span_s
        if begin_s < start_s < end_s:
            clear_s = [*knots_s[1:][knots_s[1:] <= begin_s][-1:], *knots_s[knots_s >= end_s][:1]]
            raise InputError(
                f"--start {format_time(start_s)} is inside a slew of {load.folder}; take "
                f"{' or '.join(map(format_time, clear_s))}"
            )
    return int(np.searchsorted(knots_s, start_s))


def _check_old_offsets(conditions: Conditions, offsets: Piecewise, start_s: int) -> list[str]:
    # The old load's next slew is not flown, and makes no outage of the second past the hand-over.
    passed = [switch for switch in conditions.switches if switch.start_s < start_s]
    margins = Margins.of(replace(conditions, switches=passed), offsets)
    now_hz, spare_hz = (
        curves(np.array([float(start_s)]))[:, 0] for curves in (margins.curves, margins.spare)
    )
    risks_s = margins.at_risk_from_s()
    first, worst = int(risks_s.argmin()), int(spare_hz.argmin())
    if spare_hz[worst] > 0:
        if risks_s[first] >= start_s:
            return []
        return [
            f"under this orbit the running load has {LIMIT_NAMES[first]} at risk from "
            f"{format_time(np.floor(risks_s[first]))} TAI, before the hand-over"
        ]
    spacing_s = conditions.config.spacing
    # One knot more than it takes, to leave the new offsets room to turn away.
    safe_s: float = start_s - spacing_s * (
        math.ceil(max(start_s - risks_s[first], 0) / spacing_s) + 1
    )
    safe_s = next((s.start_s for s in passed if s.start_s < safe_s < s.stop_s), safe_s)
    earlier = format_time(safe_s) if safe_s > offsets.start_s else None
    remedies = [f"take over earlier: --start {earlier}"] if earlier else []
    remedies.append(f"{_START_ANEW}, with a --guard that covers the orbit's uncertainty")
    refusal = (
        f"under this orbit the running offsets already fail at {format_time(start_s)} TAI: "
        f"{LIMIT_NAMES[ROW_LIMITS[worst]]} has a margin of {now_hz[worst]:,.0f} Hz, and the error "
        "budget needs "
        f"{now_hz[worst] - spare_hz[worst]:,.0f} Hz. What can be done:"
    )
    lines = [refusal, *(f"  {remedy}" for remedy in remedies)]
    raise RefusedError(MultilineMessage.of(lines), {"latest_start_tai": earlier})
