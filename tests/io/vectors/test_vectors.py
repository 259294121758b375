import json

import pytest

from gridrisk.core.errors import GridriskError
from gridrisk.io.files.reading import Reading
from gridrisk.io.vectors.vector import read_vector


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_geojson_as_an_editor_saves_it(tmp_path, encoding):
    ring = [[136.8, 35.1], [136.9, 35.1], [136.9, 35.2], [136.8, 35.1]]
    feature = {
        "type": "Feature",
        "properties": {"name": "名古屋市港区の表示"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    text = json.dumps({"type": "FeatureCollection", "features": [feature]}, ensure_ascii=False)
    (tmp_path / "z.geojson").write_text(text, encoding=encoding)
    with Reading() as reading:
        layer = read_vector(tmp_path / "z.geojson", reading)
    assert layer.table.texts("name") == ["名古屋市港区の表示"]


def test_a_feature_that_gdal_would_skip_is_refused(tmp_path):
    point = {"properties": {}, "geometry": {"type": "Point", "coordinates": [1, 2]}}
    features = [{"type": "Feature", **point}, {"type": "feature", **point}]
    path = tmp_path / "z.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(GridriskError, match="feature 2 lacks"), Reading() as reading:
        read_vector(path, reading)
