"""The planner: from Doppler curves and a band to a plan."""
