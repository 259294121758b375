"""Earthquakes and catalogues in the formats of agencies and users."""
