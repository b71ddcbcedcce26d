"""The offsets for a route: the two methods, and the slews that join its legs."""
