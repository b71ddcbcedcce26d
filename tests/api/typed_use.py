"""A user's program, for mypy. In strict mode an ignore that silences nothing is an error."""

import numpy as np

import fpupload

orbit = fpupload.Orbit.read("orbit", wavelength=1064)
fpupload.build(orbit, "load", fmax=28, start=np.datetime64("2037-01-01"), apids=(1, 2, 3))
load = fpupload.open_load("load")
mean_hz = load.beatnotes(load.times(3600))["B11"].mean()

fpupload.build(orbit, "load", fmx=28)  # type: ignore[call-arg]
fpupload.margins(orbit, fmax="28")  # type: ignore[arg-type]
fpupload.Orbit.read("orbit", fmax=28)  # type: ignore[call-arg]
fpupload.Spacecraft(1, max_knot=9)  # type: ignore[call-arg]
fpupload.biuld(orbit, "load")  # type: ignore[attr-defined]
