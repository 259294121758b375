"""The earthquake source: its hypocentre, time, tectonic setting and rupture."""
