"""The public functions and classes, in modules named for them. The package root exports them."""
