"""The four public classes."""
