"""Unit factors, and the spacecraft's numbers."""

MHZ = 1e6


DAY_S = 86400


SPACECRAFT = (1, 2, 3)
