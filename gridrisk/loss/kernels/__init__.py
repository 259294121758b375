"""The compiled loops that turn intensity into losses."""
