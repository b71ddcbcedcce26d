"""From checked states to Doppler curves with a known error."""
