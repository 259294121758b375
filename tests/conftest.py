import os
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import settings

from gridrisk.io.files.reading import Reading
from tests.clusters import Cluster

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def reading():
    with Reading() as opened:
        yield opened


@pytest.fixture(scope="session")
def real_data():
    """The folder of real outside files, which are not part of the project."""
    named = os.environ.get("GRIDRISK_TEST_DATA")
    beside = Path(__file__).parents[2] / "shared" / "data"
    for folder in ([Path(named)] if named else []) + [beside]:
        if folder.is_dir():
            return folder
    pytest.skip("the real data files are absent: set GRIDRISK_TEST_DATA to their folder")


@pytest.fixture(scope="session")
def _shared_cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as running:
        yield running


@pytest.fixture
def cluster(_shared_cluster):
    """A dask scheduler at `cluster.address` with two workers; any that were killed are replaced."""
    return _shared_cluster.staff(2)
