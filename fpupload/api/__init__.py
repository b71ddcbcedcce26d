"""One function for each command. The package root exports them."""
