"""The verb `annual`: average annual loss from a set of earthquakes."""
