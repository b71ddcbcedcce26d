"""The release number, and the version of the stored formats."""

__version__ = "1.0.0"
FORMAT_VERSION = 1
