"""Writing the bytes of a cloud-optimised GeoTIFF of float32 bands.

GDAL's own driver copies a layer twice, which takes several times as long as computing it, and it
reports a full disk only in its log. GDAL therefore encodes just the georeferencing and the
metadata, in a sample of one cell. The tiles are laid out here: first all the directories, and then
the levels from the smallest overview to the full image.
"""

import itertools
import struct
import zlib
from collections.abc import Iterator
from functools import lru_cache
from typing import BinaryIO, NamedTuple, Protocol

import numpy as np

TILE = 256
READ_COLUMNS = 32 * TILE
CLASSIC_BYTES = 4_000_000_000

_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_PREAMBLE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_LAYOUT) + _LAYOUT

_SUBFILE, _WIDTH, _HEIGHT, _COMPRESSION, _PREDICTOR = 254, 256, 257, 259, 317
_OFFSETS, _SIZES = 324, 325
# Bits, colour model, bands, planes, tile size, extra bands, sample format and nodata.
_IN_OVERVIEWS = (258, 262, 277, 284, 322, 323, 338, 339, 42113)
_TYPES = {1: "u1", 2: "u1", 3: "<u2", 4: "<u4", 12: "<f8", 16: "<u8"}


class _Tag(NamedTuple):
    kind: int
    values: np.ndarray


class Bands(Protocol):
    """An array of (band, y, x), of which only a part need be in memory."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, key: tuple[int, slice, slice], /) -> np.ndarray: ...


def write_cog(
    bands: Bands, sample: bytes, file: BinaryIO, *, deflate: bool, declared: bool
) -> None:
    """Write `bands` to `file`, with the georeferencing and the metadata of `sample`.

    `sample` is a little-endian TIFF with the same bands, interleaved by band, in tiles of TILE. A
    file whose layout is `declared` is read with fewer requests, but GDAL refuses to edit it.
    """
    # A file is left plain for speed, and an overview at a half would add a quarter to its time.
    levels = _levels(bands.shape[1:], 2 if deflate else 4)
    counts = [bands.shape[0] * _tiles(len(rows)) * _tiles(len(cols)) for rows, cols in levels]
    big = sum(counts) * TILE * TILE * 4 > CLASSIC_BYTES
    tags, directories = _read_tags(sample), []
    for level, count in zip(levels, counts, strict=True):
        overview = level is not levels[0]
        own = {code: tag for code, tag in tags.items() if not overview or code in _IN_OVERVIEWS}
        own[_SUBFILE] = _tag(4, [overview])
        own[_HEIGHT], own[_WIDTH] = (_tag(4, [len(picked)]) for picked in level)
        own[_COMPRESSION] = _tag(3, [8 if deflate else 1])
        if deflate:
            own[_PREDICTOR] = _tag(3, [3])
        own[_OFFSETS], own[_SIZES] = _tag(16 if big else 4, [0] * count), _tag(4, [0] * count)
        directories.append(own)

    preamble = _PREAMBLE if declared else b""
    at = file.write(_header(directories, preamble, big))
    for level, own in zip(levels[::-1], directories[::-1], strict=True):
        for index, tile in enumerate(_cut(bands, *level)):
            data = _deflated(tile) if deflate else tile.data.cast("B")
            own[_OFFSETS].values[index], own[_SIZES].values[index] = at + 4, len(data)
            at += file.write(b"".join((struct.pack("<I", len(data)), data, data[-4:])))
    file.seek(0)
    file.write(_header(directories, preamble, big))


def _tag(kind: int, values: list[int]) -> _Tag:
    return _Tag(kind, np.array(values, _TYPES[kind]))


def _tiles(cells: int) -> int:
    return -(-cells // TILE)


def _levels(shape: tuple[int, ...], step: int) -> list[tuple[range, range]]:
    """List the rows and columns of the full image and of each overview.

    Overviews pick cells and do not average them, since a mean of class codes would be false.
    """
    levels = [(range(shape[0]), range(shape[1]))]
    # Readers tell the levels apart by their widths.
    while max(map(len, levels[-1])) > TILE and len(levels[-1][1]) > 1:
        rows, cols = (range(min(step // 2, size // 2), size, step) for size in shape)
        levels.append((rows, cols))
        step *= 2
    return levels


def _cut(bands: Bands, rows: range, cols: range) -> Iterator[np.ndarray]:
    """Yield each tile of a level in turn, reusing one buffer."""
    tile = np.empty((TILE, TILE), "<f4")
    tops, starts = range(0, len(rows), TILE), range(0, len(cols), READ_COLUMNS)
    for band, top, start in itertools.product(range(bands.shape[0]), tops, starts):
        down, across = rows[top : top + TILE], cols[start : start + READ_COLUMNS]
        read = bands[band, _slice(down), _slice(across)]
        for left in range(0, len(across), TILE):
            part = read[:, left : left + TILE]
            if part.shape != tile.shape:
                tile.fill(np.nan)
            tile[: part.shape[0], : part.shape[1]] = part
            yield tile


def _slice(picked: range) -> slice:
    return slice(picked.start, picked[-1] + 1, picked.step)


def _deflated(tile: np.ndarray) -> bytes:
    bits = tile.view("<u4")
    even = bits[0, 0] == bits[-1, -1] and not np.ptp(bits)
    return _even(int(bits[0, 0])) if even else _predicted(tile)


@lru_cache(maxsize=64)
def _even(bits: int) -> bytes:
    """Compress a tile of one value. Most tiles of a large map are sea, or undamaged."""
    return _predicted(np.full((TILE, TILE), bits, "<u4"))


def _predicted(tile: np.ndarray) -> bytes:
    """Compress a tile with TIFF's predictor for floats.

    The predictor sorts each row's bytes by significance, and stores their differences.
    """
    planes = tile.view(np.uint8).reshape(TILE, TILE, 4)[..., ::-1].transpose(0, 2, 1)
    rows = planes.reshape(TILE, -1)
    steps = rows.copy()
    steps[:, 1:] -= rows[:, :-1]
    # What the predictor leaves is runs and noise, so a search for other repeats only costs time.
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return packer.compress(steps.data) + packer.flush()


def _read_tags(tiff: bytes) -> dict[int, _Tag]:
    (start,) = struct.unpack_from("<I", tiff, 4)
    (entries,) = struct.unpack_from("<H", tiff, start)
    tags = {}
    for at in range(start + 2, start + 2 + 12 * entries, 12):
        code, kind, count, offset = struct.unpack_from("<HHII", tiff, at)
        inline = count * np.dtype(_TYPES[kind]).itemsize <= 4
        tags[code] = _Tag(
            kind, np.frombuffer(tiff, _TYPES[kind], count, at + 8 if inline else offset)
        )
    return tags


def _header(directories: list[dict[int, _Tag]], preamble: bytes, big: bool) -> bytes:
    """Encode all that comes before the tiles. Its length does not depend on where they lie."""
    word, counter = (struct.Struct(form) for form in (("<Q", "<Q") if big else ("<I", "<H")))
    out = bytearray(b"II+\0\x08\0\0\0" if big else b"II*\0")
    link = len(out)
    out += bytes(word.size) + preamble
    long_values = []
    for tags in directories:
        out += bytes(len(out) % 2)
        word.pack_into(out, link, len(out))
        out += counter.pack(len(tags))
        for code, (kind, values) in sorted(tags.items()):
            out += struct.pack("<HH", code, kind) + word.pack(len(values))
            if values.nbytes > word.size:
                long_values.append((code in (_OFFSETS, _SIZES), len(out), values))
            out += values.tobytes()[: word.size].ljust(word.size, b"\0")
        link = len(out)
        out += bytes(word.size)
    # The lists of tiles go last, so that one short read gives a client all the rest.
    for _, place, values in sorted(long_values, key=lambda value: value[:2]):
        out += bytes(len(out) % 2)
        word.pack_into(out, place, len(out))
        out += values.tobytes()
    return bytes(out)
