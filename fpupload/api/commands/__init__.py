"""One module for each command: its function, its facts and its summary."""
