"""Users' arguments, checked and turned into what the packages below take."""
