"""Which patterns of signs are feasible when, and in what order to fly them."""
