import gzip
import io
import tarfile
import zipfile

import pytest

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.io.files.archives import member_names, read_bytes, unpacked


def zipped(folder, members):
    path = folder / "download.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def refusal(path, limit=10_000):
    with pytest.raises(GridriskError) as caught:
        read_bytes(path, [".csv"], limit)
    assert str(path) in str(caught.value)
    return str(caught.value)


def test_plain_files_and_workbooks_are_left_alone(tmp_path):
    plain = tmp_path / "named.zip"
    plain.write_text("a,b")
    for path in (plain, zipped(tmp_path, {"[Content_Types].xml": "x", "a.csv": "x"})):
        with unpacked(path, [".csv"]) as found:
            assert found == path
        assert member_names(path) == [path.name]


def test_a_member_comes_with_its_sidecars_only_and_is_cleared_away(tmp_path):
    names = ["d/a.SHP", "d/a.dbf", "d/a.shp.xml", "d/ab.dbf", "e/a.dbf", "__MACOSX/d/._a.SHP"]
    path = zipped(tmp_path, {name: name for name in names})
    assert member_names(path) == names[:-1]
    with unpacked(path, [".shp"]) as found:
        assert {file.read_text() for file in found.parent.iterdir()} == set(names[:3])
    assert not found.parent.exists()


def test_gzip_is_known_by_content(tmp_path):
    for name in ("a.csv.gz", "a.csv"):
        (tmp_path / name).write_bytes(gzip.compress(b"a,b"))
        assert member_names(tmp_path / name) == ["a.csv"]
        assert read_bytes(tmp_path / name, [".csv"], 100) == b"a,b"


def test_a_readme_is_not_a_rival(tmp_path):
    path = zipped(tmp_path, {"README.txt": "about", "mesh.txt": "a,b"})
    assert read_bytes(path, [".txt"], 100) == b"a,b"


@pytest.mark.parametrize("name", ["../../up.csv", "/top/up.csv", "..\\..\\up.csv"])
def test_no_member_leaves_the_folder(tmp_path, name):
    with unpacked(zipped(tmp_path, {name: "x"}), [".csv"]) as found:
        assert found.name == "up.csv"
        assert found.resolve().parent.name.startswith("gridrisk-")


def test_errors_inside_the_block_name_the_archive(tmp_path):
    path = zipped(tmp_path, {"a.csv": "x"})
    with pytest.raises(GridriskError) as caught, unpacked(path, [".csv"]) as found:
        raise GridriskError(f"{found} is wrong")
    assert str(caught.value) == f"{path} is wrong"


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"a.csv": "x", "b.csv": "x"}, "could be meant: a.csv, b.csv"),
        ({"a.tif": "x"}, "It holds: a.tif"),
        ({}, "It holds: nothing"),
        ({"a.csv": ""}, "empty a.csv"),
        ({"a.csv": "0" * 6000, "a.prj": "0" * 6000}, "past the limit"),
    ],
)
def test_unusable_contents(tmp_path, members, message):
    assert message in refusal(zipped(tmp_path, members))


def test_too_many_members(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 2)
    assert "holds 3 files" in refusal(zipped(tmp_path, dict.fromkeys("abc", "x")))


@pytest.mark.parametrize("tail", [b"", gzip.compress(b"0")], ids=["declared", "understated"])
def test_gzip_past_the_limit(tmp_path, tail):
    path = tmp_path / "a.csv.gz"
    path.write_bytes(gzip.compress(b"0" * 20_000) + tail)
    assert "past the limit" in refusal(path)


def test_cut_archives(tmp_path):
    packed = tmp_path / "a.csv.gz"
    packed.write_bytes(gzip.compress(bytes(range(256))))
    for path in (packed, zipped(tmp_path, {"a.csv": bytes(range(256))})):
        path.write_bytes(path.read_bytes()[:100])
        assert "cut short" in refusal(path)
        assert "cut short" in refusal(path, limit=2**32)


def test_encrypted_zip(tmp_path):
    path = zipped(tmp_path, {"a.csv": "x"})
    data = bytearray(path.read_bytes())
    data[data.index(b"PK\x01\x02") + 8] |= 1
    path.write_bytes(data)
    assert "encrypted" in refusal(path)


def test_tar_is_named(tmp_path):
    path = tmp_path / "a.tar.gz"
    with tarfile.open(path, "w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"), io.BytesIO())
    assert "tar archive" in refusal(path, limit=100_000)


def test_missing_empty_and_folder(tmp_path):
    assert "does not exist" in refusal(tmp_path / "a.csv")
    (tmp_path / "a.csv").touch()
    assert "is empty" in refusal(tmp_path / "a.csv")
    assert "is a folder" in refusal(tmp_path)
