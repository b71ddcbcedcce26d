"""Margins, the sign search, the optimisers and the plan."""
