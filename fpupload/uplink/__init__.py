"""From a plan to a checked load; the load folder and its manifest."""
