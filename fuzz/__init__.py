"""Fuzzing of the parsers that gridrisk has of its own; see docs/contributing/fuzzing.md."""
