"""The command line: options in, one call of the public API, a summary out."""
