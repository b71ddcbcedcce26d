"""Other tools' formats, one module for each, in both directions."""
