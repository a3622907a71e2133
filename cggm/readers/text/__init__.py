"""From the bytes of a file to lines, cells and numbers."""
