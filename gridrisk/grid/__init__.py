"""Grid geometry, true areas and distances, regridding that conserves totals, and zonal sums."""
