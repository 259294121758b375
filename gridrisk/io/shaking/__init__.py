"""Maps of intensity and acceleration, such as ShakeMaps."""
