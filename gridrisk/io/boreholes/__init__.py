"""Soil tables and boring logs."""
