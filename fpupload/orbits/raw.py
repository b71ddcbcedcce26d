"""An orbit as it was given, before a wavelength and an error budget make Doppler curves of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from fpupload.common.config import Config
from fpupload.common.types import SPACECRAFT, Floats
from fpupload.files.reading import Source
from fpupload.orbits.doppler import Arc, Doppler, check_no_gap, fit_arcs
from fpupload.orbits.ephemeris import Segment, doppler_arcs


@dataclass(frozen=True, eq=False)
class ArmTable:
    """Each arm is the sum of a shift (3, n) and a rate (3, n); the one not given is zero."""

    times_s: Floats
    shifts_hz: Floats
    rates_m_per_s: Floats


@dataclass(frozen=True, eq=False)
class RawOrbit:
    name: str
    content: ArmTable | Sequence[Sequence[Segment]]
    """Or the segments of spacecraft 1, 2 and 3."""
    sources: tuple[Source, ...] = ()
    notes: tuple[str, ...] = ()

    def doppler(self, config: Config) -> Doppler:
        """Check the orbit, and fit its curves."""
        wavelength_m = config.wavelength * 1e-9
        if isinstance(table := self.content, ArmTable):
            check_no_gap(table.times_s, self.name)
            # A growing arm lowers the frequency.
            shifts_hz = table.shifts_hz - table.rates_m_per_s / wavelength_m
            arcs = [Arc(table.times_s, shifts_hz, *table.times_s[[0, -1]].tolist())]
            light_time_s = config.light_time_s
        else:
            arcs, light_time_s = doppler_arcs(table, wavelength_m)
        curves, fit_error_hz = fit_arcs(arcs, self.name, config.doppler_error_hz)
        return Doppler(curves, fit_error_hz, light_time_s, self.sources, self.notes)


def segments_of(name: str, times_s: Floats, states: Floats) -> list[list[Segment]]:
    """From states (n, spacecraft, 6) in one frame and with no manoeuvre."""
    span = float(times_s[0]), float(times_s[-1])
    return [
        [Segment(f"{name}, spacecraft {number}", "", "", times_s, states[:, number - 1], *span)]
        for number in SPACECRAFT
    ]
