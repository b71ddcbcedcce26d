"""Loads flown through the onboard models: the link, the clocks, the flight and its samples."""
