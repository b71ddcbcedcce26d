"""Checks of an orbit against itself."""
