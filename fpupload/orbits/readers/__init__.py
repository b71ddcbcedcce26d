"""One reader for each orbit format, and the finding and ordering of the files."""
