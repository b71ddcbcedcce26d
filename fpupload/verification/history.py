"""What became of the locks and of the science while offsets were flown."""

import math
from dataclasses import replace

import numpy as np

from fpupload.constellation.limit_rows import ROW_LIMITS, least_rows
from fpupload.constellation.limits import LIMIT_NAMES, Band
from fpupload.constellation.switching import orbit_dependent_locks
from fpupload.orbits.doppler import Doppler
from fpupload.splines.bounds import first_below
from fpupload.splines.piecewise import Piecewise
from fpupload.verification.endurance import LockLoss, first_lock_lost
from fpupload.verification.limit_margins import Conditions, Margins
from fpupload.verification.outages import Outage

_SHORTEST_STEP_S = 10
_MOST_SAMPLES = 100_000


def lock_loss_in(conditions: Conditions, offsets: Piecewise, fallback: Doppler) -> LockLoss | None:
    """The first lock that was at risk under these offsets, in whichever pattern of their class.

    Times before the orbit of `conditions` are judged on `fallback`, an older orbit.
    """
    newest_from_s = max(conditions.doppler.curves.start_s, offsets.start_s)
    for doppler, stop_s in ((fallback, newest_from_s), (conditions.doppler, offsets.stop_s)):
        if margins := _lock_margins(replace(conditions, doppler=doppler), offsets, stop_s):
            risks_s = margins.at_risk_from_s()
            if loss := first_lock_lost(conditions.scheme, risks_s):
                return loss
    return None


def lock_loss_long_ago(
    conditions: Conditions, offsets: Piecewise, epsilon_mhz: float
) -> LockLoss | None:
    """The first lock that earlier loads broke, by the orbit as it is known now.

    Those loads kept their error budgets when they were built, and may have had other bands. So
    only a limit that depends on the orbit counts, and only where it is really broken.
    """
    conditions = replace(conditions, config=replace(conditions.config, epsilon=epsilon_mhz))
    if (margins := _lock_margins(conditions, offsets, offsets.stop_s)) is None:
        return None
    levels_hz = np.where(orbit_dependent_locks(conditions.scheme)[ROW_LIMITS], 0.0, -np.inf)
    broken_s = first_below(margins.curves, levels_hz)
    return first_lock_lost(conditions.scheme, broken_s[least_rows(broken_s)])


def _lock_margins(conditions: Conditions, offsets: Piecewise, stop_s: float) -> Margins | None:
    """The margins of the locks' limits alone, up to a time; None if the orbit covers none of it."""
    orbit = conditions.doppler.curves
    start_s, stop_s = max(offsets.start_s, orbit.start_s), min(stop_s, orbit.stop_s)
    if start_s >= stop_s:
        return None
    # The budget knows the declared slews; the rows of any pattern of the class serve for all.
    ahead = [switch for switch in conditions.switches if switch.start_s >= start_s]
    only_locks = [Outage(start_s, stop_s, ())]
    return Margins.of(
        replace(conditions, switches=ahead), offsets.between(start_s, stop_s), only_locks
    )


def science_lost_in(margins: Margins) -> tuple[float, float, str] | None:
    """For how long limits were broken outside the declared outages, from when, and which first.

    It is sampled, on the beatnotes' magnitudes, so it is right in whatever pattern they were.
    """
    curves, band = margins.beatnotes, Band.of(margins.conditions.config)
    length_s = curves.stop_s - curves.start_s
    count = min(math.ceil(length_s / _SHORTEST_STEP_S), _MOST_SAMPLES)
    times_s = curves.start_s + (np.arange(count) + 0.5) * length_s / count
    broken = band.broken_by(curves(times_s))
    for outage in margins.conditions.declared or ():
        broken[:, (times_s >= outage.start_s) & (times_s <= outage.stop_s)] = False
    if not (lost := np.flatnonzero(broken.any(axis=0))).size:
        return None
    first_limit = LIMIT_NAMES[int(broken[:, lost[0]].argmax())]
    return len(lost) * length_s / count, float(times_s[lost[0]]), first_limit
