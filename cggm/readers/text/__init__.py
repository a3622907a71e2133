"""Low-level text parsing: compression, encodings, lines, delimiters and numbers."""
