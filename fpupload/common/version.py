"""The release number, and the versions of the stored formats."""

__version__ = "1.1.0"
CONFIG_VERSION = 1
DIALOGUE_VERSION = 1
FIXED_SIGNS_VERSION, SWITCHES_VERSION = 1, 2
"""Of plans and manifests."""
