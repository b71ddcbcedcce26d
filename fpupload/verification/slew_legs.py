"""Whether both legs of each timed slew keep the locks while it lasts.

The limits that hold a lock are convex, and all channels fade by the same share. So a slew between
two legs that keep those limits keeps them too. The certificate also follows the slew itself, as
light time and clock errors matter where a limit bears on another spacecraft's offsets.
"""

import itertools
from dataclasses import replace

import numpy as np

from fpupload.common.times import format_time
from fpupload.constellation.limits import LIMIT_NAMES
from fpupload.constellation.switching import Switch
from fpupload.verification.limit_margins import Conditions, Margins
from fpupload.verification.outages import Outage


def leg_problems(conditions: Conditions, start_s: float, stop_s: float) -> list[str]:
    """A problem for each lock's limit that a leg puts at risk in a slew within this span."""
    problems = []
    for legs, switch in zip(
        itertools.pairwise(conditions.splines), conditions.switches, strict=False
    ):
        for which, leg in zip(("old", "new"), legs, strict=True):
            begin_s = max(switch.start_s, leg.start_s, start_s)
            end_s = min(switch.stop_s, leg.stop_s, stop_s)
            if begin_s >= end_s:
                continue
            alone = replace(conditions, switches=[Switch(begin_s, end_s, conditions.pattern)])
            only_locks = [Outage(begin_s, end_s, ())]
            risks_s = Margins.of(alone, leg.between(begin_s, end_s), only_locks).at_risk_from_s()
            problems += [
                f"the {which} leg of a slew has {LIMIT_NAMES[limit]} at risk from "
                f"{format_time(np.floor(risks_s[limit]))} TAI, and that limit holds a lock"
                for limit in np.flatnonzero(np.isfinite(risks_s))
            ]
    return problems
