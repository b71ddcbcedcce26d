"""Starting a new load after those on board: with the locks held, or acquired anew.

What may be done depends on whether the locks have held until the new start. That is answered from
the tables that really ran, on the newest orbit, over all the time before it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fpupload.common.config import HARDWARE_KEYS, Config
from fpupload.common.errors import InputError, RefusedError
from fpupload.common.records import to_json
from fpupload.common.times import format_span, format_time, length_text
from fpupload.common.types import Ints, Json
from fpupload.common.units import SPACECRAFT
from fpupload.constellation.limits import LIMIT_NAMES, Band, Pattern, limit_values
from fpupload.constellation.scheme import scheme_named
from fpupload.constellation.switching import lock_limits, orbit_dependent_locks
from fpupload.orbits.doppler import Doppler
from fpupload.plans.knot_grid import first_knot_s
from fpupload.plans.plan import Plan
from fpupload.plans.running_point import Breach, FlownOffsets, Takeover
from fpupload.splines.piecewise import Piecewise, join, stack
from fpupload.telecommand.packet import split
from fpupload.telecommand.wire import SEQUENCE_COUNTS, TABLE_IDS
from fpupload.timelines.timeline import configured_timelines, offset_curves, running_since_s
from fpupload.uplink.encoding import previous_tables
from fpupload.uplink.folder import Load
from fpupload.uplink.packing import held_knots
from fpupload.verification.history import lock_loss_in, lock_loss_long_ago, science_lost_in
from fpupload.verification.limit_margins import Conditions, Margins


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
        # The signs go on from the running offsets, whatever was fixed for the first load.
        **dict.fromkeys(("sigma_o", "sigma_b", "sigma_c")),
        "epoch": None,  # it belongs to the old orbit's file
        "first_table_id": (config.first_table_id + 1) % TABLE_IDS,
        "first_sequence_counts": counts,
    }


def running_loads(old: Load, still_on: Mapping[int, Load]) -> list[Load]:
    """The load that each spacecraft runs: `old`, unless `still_on` names an earlier one."""
    return [still_on.get(number, old) for number in SPACECRAFT]


def running_packets(running: Sequence[Load]) -> tuple[bytes, ...]:
    return tuple(load.streams[index] for index, load in enumerate(running))


def check_release(running: Sequence[Load], doppler: Doppler, config: Config) -> None:
    """Refuse a load with new locks that could not follow these loads."""
    release_s = first_knot_s(doppler, config) - config.acquisition_s
    for load in running:
        load.require_sound()
        _check_same(load, config, HARDWARE_KEYS)
        if release_s <= (running_from_s := load.plan.offsets.start_s):
            raise InputError(
                f"RELEASE would go at {format_time(release_s)} TAI, before {load.folder} runs; "
                f"give a --start after {format_time(running_from_s + config.acquisition_s)}"
            )


def take_over(
    old: Load, running: Sequence[Load], doppler: Doppler, config: Config
) -> tuple[Takeover, list[str]]:
    """The point at which a new load continues the running ones, and warnings."""
    scheme, start_s = scheme_named(config.scheme), first_knot_s(doppler, config)
    knots_hz, timelines = np.empty((3, 5)), []
    for index, load in enumerate(running):
        if scheme != load.plan.scheme:
            raise RefusedError(
                f"{load.folder} runs {load.plan.scheme.name}, and a running load cannot change its "
                "scheme; keep it, or give --reacquire"
            )
        _check_same(load, config, ("spacing", *HARDWARE_KEYS))
        if load.plan.offsets.start_s < old.plan.offsets.start_s and old.plan.reacquires:
            raise RefusedError(
                f"spacecraft {index + 1} missed {old.folder}, so the new locks were never "
                "acquired; give --reacquire"
            )
        timelines.append(load.timelines[index])
        columns = [scheme.lasers.index(laser) for laser in timelines[-1].lasers]
        knots_hz[:, columns] = _knots_at(load, index, start_s).T * config.unit_hz

    since_s = max(load.plan.offsets.start_s for load in running)
    # A second past the hand-over, so that there is a span even where the new orbit starts at it.
    recent = offset_curves(timelines, scheme, since_s, min(start_s + 1, doppler.curves.stop_s))
    conditions = old.conditions(doppler)
    # The old load's next slew is not flown, and makes no outage of that second.
    passed = [switch for switch in conditions.switches if switch.start_s < start_s]
    conditions = replace(conditions, switches=passed, since_s=running_since_s(timelines, since_s))
    flown = _flown(running, start_s) if orbit_dependent_locks(scheme).any() else None
    _require_locks(conditions, recent, flown, old)

    recent = recent.between(max(since_s, doppler.curves.start_s), recent.stop_s)
    margins = Margins.of(replace(conditions, config=config), recent)
    pattern = Pattern.of(margins.beatnotes(np.array([float(start_s)]))[:, 0])
    breach = _breach(margins, old, start_s)
    takeover = Takeover(knots_hz, pattern, running_packets(running), flown, breach)
    return takeover, _warnings(margins, start_s)


def _check_same(load: Load, config: Config, keys: tuple[str, ...]) -> None:
    if key := config.first_difference(load.plan.config, keys):
        why = "the hand-over uses the same p, d and e" if key == "spacing" else "it is built in"
        raise InputError(
            f"{key} must stay {getattr(load.plan.config, key)}, as in {load.folder}: {why}"
        )


def _knots_at(load: Load, index: int, start_s: int) -> Ints:
    """The p, d and e (channels, 3) of one spacecraft's table at the hand-over."""
    table, knots_s = load.timelines[index].tables[0], load.plan.knots_s
    if start_s > knots_s[-1]:
        return held_knots(table)
    later_s = knots_s[1:]
    if start_s not in later_s:
        nearest = np.sort(later_s[np.argsort(np.abs(later_s - start_s))[:2]])
        raise InputError(
            f"--start {format_time(start_s)} is not a later knot of {load.folder}, which runs from "
            f"{format_span(knots_s[0], knots_s[-1])}; take {' or '.join(map(format_time, nearest))}"
        )
    for switch in load.plan.switches:
        begin_s, end_s = switch.outage_span_s
        if begin_s < start_s < end_s:
            clear_s = [*later_s[later_s <= begin_s][-1:], *later_s[later_s >= end_s][:1]]
            raise InputError(
                f"--start {format_time(start_s)} is inside a slew of {load.folder}; take "
                f"{' or '.join(map(format_time, clear_s))}"
            )
    return table.knots[:, table.header.stored_knot(int(np.searchsorted(knots_s, start_s)))]


def _flown(running: Sequence[Load], start_s: int) -> FlownOffsets:
    """All that is known of the offsets before the hand-over, each from its spacecraft's load."""
    scheme = running[0].plan.scheme
    curves: dict[int, Piecewise] = {}
    for index, load in enumerate(running):
        plan, timeline = load.plan, load.timelines[index]
        parts = [timeline.curves(plan.offsets.start_s, start_s)]
        if earlier := flown_before(plan):
            columns = [scheme.lasers.index(laser) for laser in timeline.lasers]
            parts.insert(0, earlier.offsets.select(columns))
        whole = join(parts)
        curves |= {laser: whole.select([i]) for i, laser in enumerate(timeline.lasers)}
    epsilons = [load.plan.config.epsilon for load in running]
    epsilons += [load.plan.flown.epsilon_mhz for load in running if load.plan.flown]
    return FlownOffsets(stack([curves[laser] for laser in scheme.lasers]), min(epsilons))


def flown_before(plan: Plan) -> FlownOffsets | None:
    """The offsets before a plan that takes over. Older plans know only the tables just before."""
    tables = previous_tables(plan)
    if plan.flown or not (tables and plan.takes_over):
        return plan.flown
    timelines = configured_timelines([[table] for table in tables], plan.config)
    since_s = max(timeline.knots_s(timeline.tables[0])[0] for timeline in timelines)
    if since_s >= plan.offsets.start_s:
        return None
    offsets = offset_curves(timelines, plan.scheme, since_s, plan.offsets.start_s)
    return FlownOffsets(offsets, plan.config.epsilon)


def _require_locks(
    conditions: Conditions, recent: Piecewise, flown: FlownOffsets | None, old: Load
) -> None:
    loss = None
    if flown and flown.offsets.start_s < recent.start_s:
        earlier = flown.offsets.between(flown.offsets.start_s, recent.start_s)
        loss = lock_loss_long_ago(conditions, earlier, flown.epsilon_mhz)
    if loss := loss or lock_loss_in(conditions, recent, old.plan.doppler):
        raise RefusedError(
            f"the running tables cannot be taken over: {loss.text}",
            {"first_lock_lost": to_json(loss), "latest_start_tai": None},
        )


def _breach(margins: Margins, old: Load, start_s: int) -> Breach | None:
    """The worst limit that fails at the hand-over, in whatever pattern the beatnotes are."""
    conditions, at_start = margins.conditions, np.array([float(start_s)])
    now_hz = limit_values(margins.beatnotes(at_start))[:, 0] - Band.of(conditions.config).floors_hz
    budget_hz = margins.budget.total_hz[:, margins.budget.intervals_at(start_s)].min(axis=1)
    failing = now_hz <= budget_hz
    if not failing.any():
        return None
    worst, spacing_s = int((now_hz - budget_hz).argmin()), conditions.config.spacing
    # One knot more than it takes, to leave the new offsets room to turn away.
    at_risk_for_s = max(start_s - margins.at_risk_from_s().min(), 0)
    safe_s: float = start_s - spacing_s * (math.ceil(at_risk_for_s / spacing_s) + 1)
    if safe_s < old.plan.offsets.stop_s:  # a table that has run out can be taken over at any time
        safe_s -= (safe_s - old.plan.offsets.start_s) % spacing_s
    while any(s.outage_span_s[0] < safe_s < s.outage_span_s[1] for s in conditions.switches):
        safe_s -= spacing_s
    return Breach(
        f"under this orbit the running offsets already fail at {format_time(start_s)} TAI: "
        f"{LIMIT_NAMES[worst]} has a margin of {now_hz[worst]:,.0f} Hz, and the error budget needs "
        f"{budget_hz[worst]:,.0f} Hz",
        bool((failing & lock_limits(conditions.scheme)).any()),
        format_time(safe_s) if safe_s > margins.beatnotes.start_s else None,
    )


def _warnings(margins: Margins, start_s: int) -> list[str]:
    """What the running tables did to the science before the hand-over."""
    risks_s = margins.at_risk_from_s()
    if risks_s.min() >= start_s:
        return []
    if lost := science_lost_in(margins):
        lost_s, from_s, limit = lost
        return [
            f"under this orbit the running tables lose {length_text(lost_s)} of science before the "
            f"hand-over, from {format_time(round(from_s))} TAI on ({limit}); the locks hold"
        ]
    return [
        f"under this orbit the running load has {LIMIT_NAMES[int(risks_s.argmin())]} at risk from "
        f"{format_time(np.floor(risks_s.min()))} TAI, before the hand-over"
    ]
