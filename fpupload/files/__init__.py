"""Users' files: read within stated limits, and written whole or not at all."""
