import os
import sys
import tempfile

import pytest

from gridrisk.core.cache import private_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no modes")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    tmp_path.chmod(0o1777)
    return tmp_path.resolve() / f"gridrisk-cache-{os.geteuid()}"


def test_it_is_made_private_and_found_again(folder):
    assert private_folder() == private_folder() == folder
    assert folder.stat().st_mode & 0o777 == 0o700


def test_one_that_others_can_write_to_is_refused(folder):
    folder.mkdir()
    folder.chmod(0o770)
    assert private_folder() is None


def test_a_link_is_refused(folder):
    folder.with_name("elsewhere").mkdir(0o700)
    folder.symlink_to("elsewhere")
    assert private_folder() is None


def test_another_users_is_refused(folder):
    if os.geteuid():
        pytest.skip("only root can give a folder away")
    folder.mkdir(0o700)
    os.chown(folder, 65534, 65534)
    assert private_folder() is None


def test_one_that_others_could_swap_is_refused(folder):
    folder.parent.chmod(0o777)
    assert private_folder() is None
