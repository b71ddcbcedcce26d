"""Orbit files and the built-in orbit, turned into Doppler curves in TAI."""
