"""Moving counts and fields from one grid to another without losing anyone."""
