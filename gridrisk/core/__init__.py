"""Errors, notes, limits, the base of all models, and the compilation of kernels."""
