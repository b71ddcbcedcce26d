"""The tables that each spacecraft runs, seen from the ground as offsets against TAI."""
