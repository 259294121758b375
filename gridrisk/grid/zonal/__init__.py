"""Polygons on grids, and sums by zone."""
