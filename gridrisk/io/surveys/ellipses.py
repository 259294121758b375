"""Writing fitted isoseismals as a GeoPackage."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gridrisk.grid.geometry import WGS84


def write_ellipses(outlines: list[shapely.Polygon], rows: pd.DataFrame, path: Path) -> None:
    """Write the ellipses from the weakest to the strongest, so a GIS draws small ones on top."""
    from gridrisk.io.vectors.geopackage import (  # GDAL's vector side is slow
        FeatureTable,
        write_geopackage,
    )

    columns = {str(name): values.to_numpy(float)[::-1].copy() for name, values in rows.items()}
    shapes = np.array(outlines[::-1], object)
    layer = FeatureTable("ellipses", "Fitted isoseismals", columns, "Polygon", shapes)
    write_geopackage([layer], WGS84, {"generator": "gridrisk"}, path)
