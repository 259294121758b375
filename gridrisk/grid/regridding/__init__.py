"""Moves counts and fields from one grid to another, conserving their totals."""
