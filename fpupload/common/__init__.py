"""What every other package builds on: errors, configuration and time."""
