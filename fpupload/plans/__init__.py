"""The plan: its knots, its file, older versions of that file, and plans made elsewhere."""
