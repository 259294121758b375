"""Polygon, line and point layers, and zones."""
