"""A city study's file, and the layers that it names."""
