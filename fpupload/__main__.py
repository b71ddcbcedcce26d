"""`python -m fpupload`."""

from fpupload.cli.main import main

main()
