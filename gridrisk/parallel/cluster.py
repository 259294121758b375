"""The `scheduler` option, which runs the same pieces of work on a dask.distributed cluster."""

import re

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.io.files.reading import Reading
from gridrisk.parallel.workers import Progress, Workers

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:\w[\w.-]*|\[[\da-fA-F:.]+\]):(\d{1,5})", re.ASCII)


def workers(scheduler: str | None, reading: Reading, progress: Progress | None = None) -> Workers:
    """Return this machine's threads, or a scheduler's workers until `reading` is closed."""
    if scheduler is None:
        return Workers.local(progress)
    found = _ADDRESS.fullmatch(scheduler) if isinstance(scheduler, str) else None
    if not found or not 0 < int(found[1]) < 1 << 16:
        raise GridriskError(
            f"{option('scheduler')} {scheduler!r} is not an address. Write it as `dask scheduler` "
            "prints it: tcp://HOST:PORT or tls://HOST:PORT."
        )
    try:
        from gridrisk.parallel.dask_pool import connected
    except ModuleNotFoundError as error:
        raise GridriskError(
            f"{option('scheduler')} needs the `cluster` extra, and {error.name} is not "
            'installed. In a clone of gridrisk, run: pip install ".[cluster]"'
        ) from error
    return Workers(reading.enter_context(connected(scheduler, reading.notes)), progress)
