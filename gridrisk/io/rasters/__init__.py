"""Reading any raster, and writing GeoTIFF and NetCDF."""
