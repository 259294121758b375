"""Japan's standard meshes, and the listed cells that make up a city study."""
