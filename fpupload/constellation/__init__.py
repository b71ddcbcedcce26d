"""Locking schemes, their matrices, and the limits as linear rows."""
