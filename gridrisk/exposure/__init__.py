"""Exposure: the building taxonomy, layers of people and buildings, and the built-in world."""
