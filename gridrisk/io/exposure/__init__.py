"""Layers of population, buildings and soil, and stored stacks of them."""
