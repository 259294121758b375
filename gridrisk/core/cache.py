"""A cache folder for a user who can write neither to the package nor to a home folder."""

import os
import stat
import sys
import tempfile
from pathlib import Path


def private_folder() -> Path | None:
    """Return this user's folder among the temporary files, or None if others can write to it.

    Cached kernels are code that will be run, and another user may have created the folder first.
    """
    if sys.platform == "win32":  # which has no modes to check
        return None
    user = os.geteuid()
    try:
        folder = Path(tempfile.gettempdir()).resolve() / f"gridrisk-cache-{user}"
        if not all(_keeps_its_entries(parent.stat(), user) for parent in folder.parents):
            return None
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    private = stat.S_ISDIR(found.st_mode) and found.st_uid == user and not found.st_mode & 0o077
    return folder if private else None


def _keeps_its_entries(parent: os.stat_result, user: int) -> bool:
    """Return whether only the user and root can replace what the user has put in a folder."""
    shared = parent.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return parent.st_uid in (0, user) and (not shared or bool(parent.st_mode & stat.S_ISVTX))
