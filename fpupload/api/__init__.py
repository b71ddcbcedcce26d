"""The public functions and classes. The package root exports them."""
