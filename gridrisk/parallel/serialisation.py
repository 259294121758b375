"""Packing work for another process, and running it there. This module does not need dask."""

import hashlib
import io
import pickle
import platform
import threading
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from gridrisk.core import version
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes

SAME_INSTALL = "Install the same packages on every worker, and restart the workers."

# A function lasts as long as the worker keeps its packed bytes. Each thread has a copy, so that an
# item's notes are its own.
_unpacked = WeakKeyDictionary[io.BytesIO, dict[int, tuple[Any, Notes]]]()


def pack(value: Any, notes: Notes) -> bytes:
    """Pickle a value. Its references to `notes` will point to the notes of whoever unpacks it."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> str | None:
            return "notes" if part is notes else None

    packed = io.BytesIO()
    Packer(packed).dump(value)
    return packed.getvalue()


def unpack(packed: bytes, notes: Notes) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, _: Any) -> Notes:
            return notes

    return Unpacker(io.BytesIO(packed)).load()


@cache
def build() -> str:
    """Describe the installation, which must be the same in every process.

    It includes a hash of the source, because two checkouts can differ under one version number.
    """
    root, digest = Path(version.__file__).parents[1], hashlib.sha256()
    for path in sorted(root.rglob("*"), key=Path.as_posix):
        if path.suffix in (".py", ".toml", ".csv", ".tif"):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    python, numpy = (
        ".".join(v.split(".")[:2]) for v in (platform.python_version(), np.__version__)
    )
    return (
        f"gridrisk {version.__version__} (build {digest.hexdigest()[:8]}, Python {python}, "
        f"NumPy {numpy})"
    )


def run(sender: str, function: io.BytesIO, item: bytes) -> bytes:
    """Apply a packed function to a packed item on a worker, and return the packed answer.

    Keep this function's name and arguments. Other versions call it, and must be told that they
    differ.
    """
    if sender != build():
        raise GridriskError(
            f"A worker on {platform.node()} has {build()}, and this is {sender}. {SAME_INSTALL}"
        )
    copies, thread = _unpacked.setdefault(function, {}), threading.get_ident()
    if thread not in copies:
        notes = Notes()
        copies[thread] = unpack(function.getvalue(), notes), notes
    call, notes = copies[thread]
    notes.warnings.clear()
    notes.assumptions.clear()
    try:
        result, fault = call(unpack(item, notes)), None
    except GridriskError as error:  # an answer, and no failure for the worker to log
        result, fault = None, error.with_traceback(None)
    return pack((result, fault, notes.warnings, notes.assumptions), notes)


def received(answer: bytes, notes: Notes) -> Any:
    """Unpack an answer of `run`: add its notes to `notes`, and return its result or raise."""
    result, fault, warnings, assumptions = unpack(answer, notes)
    notes.extend(Notes(warnings, assumptions))
    if fault is not None:
        raise fault
    return result
