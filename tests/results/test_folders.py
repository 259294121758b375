import json
import os
import signal
import subprocess
import sys

import pytest

from gridrisk import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.core.stamp import stamp
from gridrisk.results import folders
from gridrisk.results.folders import ResultFolder


def save(path, files, overwrite=False, kind="estimate"):
    writers = {name: lambda p, text=text: p.write_text(text) for name, text in files.items()}
    notes = Notes()
    ResultFolder.reserve(path, "summary.json", kind, overwrite).write(writers, stamp(kind), notes)
    return notes


def tree(path):
    found = (p for p in path.rglob("*") if p.is_file() and p.name != "summary.json")
    return {p.relative_to(path).as_posix(): p.read_text() for p in found}


@pytest.fixture(params=["exchange", "no exchange", "working directory"])
def out(request, tmp_path, monkeypatch):
    """An earlier result, replaced by each of the three routes."""
    save(tmp_path / "out", {"a.tif": "old", "gone.tif": "old", "one/b": "old", "two/b": "old"})
    if request.param == "no exchange":
        monkeypatch.setattr(folders, "_swap", lambda *_: False)
    if request.param == "working directory":
        monkeypatch.chdir(tmp_path / "out")
    return tmp_path / "out"


def test_overwrite_replaces_the_result_and_keeps_the_users_files(out):
    (out / "mine" / "empty").mkdir(parents=True)
    for name in ("notes.txt", "mine/map.tif", "one/remark"):
        (out / name).write_text("user")
    save(out, {"a.tif": "new", "one/c": "new"}, overwrite=True)
    kept = dict.fromkeys(("notes.txt", "mine/map.tif", "one/remark"), "user")
    assert tree(out) == {"a.tif": "new", "one/c": "new", **kept}
    assert (out / "mine" / "empty").is_dir()
    assert not (out / "two").exists()
    assert [p.name for p in out.parent.iterdir()] == ["out"]


def test_a_failed_write_leaves_the_earlier_result(out):
    def fail(path):
        raise OSError(28, "No space left on device")

    before = tree(out)
    folder = ResultFolder.reserve(out, "summary.json", "estimate", True)
    with pytest.raises(GridriskError, match="No space left"):
        folder.write({"a.tif": lambda p: p.write_text("new"), "z": fail}, {}, Notes())
    assert tree(out.parent) == {f"out/{name}": text for name, text in before.items()}


def test_a_users_file_with_the_name_of_a_new_one_is_not_replaced(out):
    (out / "new.tif").write_text("user")
    with pytest.raises(GridriskError, match="not part of the earlier result"):
        save(out, {"new.tif": "new"}, overwrite=True)
    assert tree(out)["new.tif"] == "user"


def test_a_manifest_cannot_reach_outside_its_folder(out):
    (out.parent / "precious").write_text("user")
    manifest = json.loads((out / "summary.json").read_text())
    manifest["files"] += ["../precious", str(out.parent / "precious")]
    (out / "summary.json").write_text(json.dumps(manifest))
    save(out, {"a.tif": "new"}, overwrite=True)
    assert (out.parent / "precious").read_text() == "user"


def test_refusals(tmp_path):
    save(tmp_path / "result", {"a": "old"})
    with pytest.raises(GridriskError, match="`overwrite`"):
        save(tmp_path / "result", {"a": "new"})
    with pytest.raises(GridriskError, match="not an earlier stack"):
        save(tmp_path / "result", {"a": "new"}, overwrite=True, kind="stack")
    (tmp_path / "summary.json").write_text('{"format": 1, "files": ["result"]}')
    with pytest.raises(GridriskError, match="not an earlier estimate"):
        save(tmp_path, {"a": "new"}, overwrite=True)
    with pytest.raises(GridriskError, match="not a writable folder"):
        save(tmp_path / "summary.json", {"a": "new"}, overwrite=True)
    assert tree(tmp_path) == {"result/a": "old"}


def test_overviews_of_a_replaced_raster_are_kept_with_a_warning(out):
    (out / "a.tif.ovr").write_text("cache")
    assert "a.tif.ovr" in save(out, {"a.tif": "new"}, overwrite=True).warnings[0]
    assert (out / "a.tif.ovr").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("earlier", [False, True])
def test_a_killed_process_leaves_no_partial_result(tmp_path, earlier):
    if earlier:
        save(tmp_path / "out", {"a": "old"})
    program = """
import os, signal, sys
from gridrisk.results.folders import ResultFolder
from gridrisk.core.notes import Notes
def die(path):
    path.write_text("half")
    os.kill(os.getpid(), signal.SIGKILL)
ResultFolder.reserve(sys.argv[1], "summary.json", "estimate", True).write({"a": die}, {}, Notes())
"""
    done = subprocess.run([sys.executable, "-c", program, tmp_path / "out"], check=False)
    assert done.returncode == -signal.SIGKILL
    assert (tmp_path / "out").exists() == earlier
    assert tree(tmp_path / "out") == ({"a": "old"} if earlier else {})
