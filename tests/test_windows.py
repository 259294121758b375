"""What Windows does differently, played on any system."""

import errno
import gc
import mmap
import os
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr

import gridrisk
from gridrisk.parallel import disk_arrays

QUAKE = {"magnitude": 6.5, "lat": 38, "lon": 46, "density": 100}
NUMBERS_ONLY = "styles,gpkg,project,report,maps"
REFUSED = []


# At module level: netCDF4 crashes where a subclass is collected together with its instances.
class AsciiOnly(netCDF4.Dataset):
    def __init__(self, path, *arguments, **options):
        if not str(path).isascii():
            REFUSED.append(path)
            raise PermissionError(errno.EACCES, "Permission denied")
        super().__init__(path, *arguments, **options)


def test_a_map_of_a_scratch_file_may_rewind_it(monkeypatch, tmp_path):
    real = mmap.mmap

    def rewinding(descriptor, *arguments, **options):
        os.lseek(descriptor, 0, os.SEEK_SET)
        return real(descriptor, *arguments, **options)

    monkeypatch.setattr(mmap, "mmap", rewinding)
    monkeypatch.setattr(disk_arrays, "HELD_VALUES", 0)
    layer, values = disk_arrays.blank((4, 3), tmp_path), np.arange(12.0).reshape(4, 3)
    for row in (0, 2):
        layer[row : row + 2, :] = values[row : row + 2]
        assert (layer[: row + 2, :] == values[: row + 2]).all()


def test_netcdf_is_written_and_read_in_a_folder_that_its_library_cannot_name(monkeypatch, tmp_path):
    monkeypatch.setattr(netCDF4, "Dataset", AsciiOnly)
    out = tmp_path / "書類" / "結果"
    result = gridrisk.estimate(**QUAKE, out=out, netcdf=True, skip=NUMBERS_ONLY)
    again = gridrisk.stack(population=out / "results.nc", column="population")
    assert len(REFUSED) >= 2
    assert again["population"].values == pytest.approx(result["population"].values)
    monkeypatch.undo()
    gc.collect()
    with xr.open_dataset(out / "results.nc") as stored:
        assert (stored["deaths"].values == result["deaths"].values).all()


def test_a_result_that_is_open_elsewhere_stops_the_run_before_it_starts(monkeypatch, tmp_path):
    out, rename, stages = tmp_path / "out", os.rename, []
    gridrisk.estimate(**QUAKE, out=out, skip=NUMBERS_ONLY)
    before = {path: path.read_bytes() for path in out.iterdir()}

    def locked(source, target):
        if str(source).endswith("deaths.tif"):
            raise PermissionError(errno.EACCES, "it is being used by another process")
        rename(source, target)

    monkeypatch.setattr(os, "rename", locked)
    with pytest.raises(gridrisk.GridriskError, match=r"deaths\.tif cannot be moved.*Close it"):
        gridrisk.estimate(**QUAKE, out=out, overwrite=True, progress=lambda *s: stages.append(s))
    assert not stages
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_output_redirected_in_a_code_page_loses_nothing():
    line = [sys.executable, "-m", "gridrisk", "estimate", "--magnitude=7", "--lat=37.6", "--lon=37"]
    environment = os.environ | {"PYTHONIOENCODING": "cp932"}
    text = subprocess.run(line, env=environment, capture_output=True, check=True).stdout
    assert b"1-99" in text and b"Kahramanmaras" in text
    assert b"?" not in text
