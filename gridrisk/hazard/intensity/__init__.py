"""Macroseismic intensity: scales, intensity prediction equations and isoseismals."""
