"""Fault and rupture files."""
