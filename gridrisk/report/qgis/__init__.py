"""QGIS projects, styles and the GeoPackage of a result."""
