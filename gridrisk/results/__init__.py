"""The result of a run, the registry of its layers, and its folder of files."""
