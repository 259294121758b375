"""Maps as PNG images."""
