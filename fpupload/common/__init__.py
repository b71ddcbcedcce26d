"""What every other package builds on: errors, configuration, time and files."""
