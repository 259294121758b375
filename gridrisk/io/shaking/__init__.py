"""Readers of maps of shaking: ShakeMap's products, other maps of intensity, and maps of PGA."""
