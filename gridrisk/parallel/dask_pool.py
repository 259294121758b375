"""A pool of dask.distributed workers. This module is imported only when a scheduler is given.

Everything that dask itself unpickles comes from the standard library. The scheduler therefore needs
no gridrisk, and a worker that lacks it fails the task, where dask would otherwise hang.
"""

import asyncio
import concurrent.futures
import io
import logging
import operator
import pickle
import pkgutil
import threading
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import distributed
from dask.task_spec import Task
from distributed import Client, Future, KilledWorker
from distributed.versions import VersionMismatchWarning

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.parallel import serialisation

T = TypeVar("T")
R = TypeVar("R")
Loop = asyncio.AbstractEventLoop

CONNECT_S = 5.0
CLOSE_S = 2.0
# Long enough for a nanny to restart the only worker.
NO_WORKERS_S = 10.0
SILENT_S = 30.0
POLL_S = 0.5
# One item runs and one waits, so that a thread does not idle while a result travels.
ITEMS_PER_THREAD = 2


@contextmanager
def connected(address: str, notes: Notes) -> Iterator["DaskPool"]:
    """Connect to a scheduler, check its version, and wait until it has workers."""
    with _quiet(), _event_loop() as loop:
        client = _connect(address, loop)
        try:
            pool = DaskPool(client, loop, address, notes)
            pool.check_version()
            pool.wait_for_workers()
            yield pool
        finally:
            _start(lambda: _leave(client), loop).result()


async def _leave(client: Client) -> None:
    """Close the client, so that the scheduler drops its work. A dead one is not waited for."""
    with suppress(Exception):
        await asyncio.wait_for(client.close(), CLOSE_S if client.status == "running" else 0.1)
    client.status = "closed"  # or it tries again when it is collected, and complains


@contextmanager
def _event_loop() -> Iterator[Loop]:
    """Run an event loop on its own thread, because dask's blocking calls can wait for ever."""
    ready = concurrent.futures.Future[tuple[Loop, asyncio.Event]]()

    async def serve() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        loop.set_exception_handler(lambda *_: None)
        ready.set_result((loop, stop))
        await stop.wait()

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    loop, stop = ready.result()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join(CLOSE_S)


def _start(call: Callable[[], Awaitable[R]], loop: Loop) -> concurrent.futures.Future[R]:
    async def awaited() -> R:
        return await call()

    return asyncio.run_coroutine_threadsafe(awaited(), loop)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence dask's logs, which would add tracebacks to the errors that are reported here."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _connect(address: str, loop: Loop) -> Client:
    async def connect() -> Client:
        client = Client(
            address,
            timeout=CONNECT_S,
            asynchronous=True,
            set_as_default=False,
            direct_to_workers=False,
        )
        try:
            # dask's own limit does not cover a port that listens and says nothing.
            return await asyncio.wait_for(client, CONNECT_S * 1.2)
        except BaseException:
            await _leave(client)
            raise

    try:
        return _start(connect, loop).result()
    except Exception as error:  # a port that is not a scheduler's can answer anything
        raise GridriskError(
            f"Cannot reach a dask scheduler at {address}: {_why(error)}. Check that "
            "`dask scheduler` is running, and that this is its address and not its dashboard's."
        ) from error


def _why(error: BaseException) -> str:
    text = f"{error} {error.__cause__}"
    if "ConnectionRefused" in text:
        return "the connection was refused"
    if "TLS" in text or "SSL" in text or "encryption" in text:
        return "dask's TLS settings are missing, or do not fit it"
    return "nothing there answers as one"


class DaskPool:
    """Runs work on a cluster. Results stay on the workers until the client asks for the next."""

    def __init__(self, client: Client, loop: Loop, address: str, notes: Notes) -> None:
        self._client, self._loop, self._address, self._notes = client, loop, address, notes
        self._threads: dict[str, int] = {}
        self._counted = self._staffed = time.monotonic()

    def check_version(self) -> None:
        scheduler: Any = self._client.scheduler
        theirs = self._ask(scheduler.versions)["packages"]["distributed"]
        if theirs != distributed.__version__:
            raise GridriskError(
                f"The scheduler at {self._address} runs dask {theirs}, and this is dask "
                f"{distributed.__version__}. Install the same version on both."
            )

    def wait_for_workers(self) -> None:
        self._staffed = time.monotonic()
        while not self._count_workers():
            time.sleep(POLL_S / 5)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        self.wait_for_workers()
        # A task, where scattered data would be lost with the worker that held it.
        job = self._submit(io.BytesIO, self._packed(function))
        run = Task(
            None, pkgutil.resolve_name, f"{serialisation.__name__}:{serialisation.run.__name__}"
        )
        # Each worker keeps the job under a key of its own, or dask would drop it while it idles.
        own: dict[str | None, Future] = {}
        pending: deque[tuple[Future, str | None]] = deque()
        try:
            for item in items:
                worker = self._least_busy(pending)
                if worker not in own:
                    own[worker] = self._submit(operator.getitem, [job], 0, worker=worker)
                call = (run, serialisation.build(), own[worker], self._packed(item))
                pending.append((self._submit(operator.call, *call, worker=worker), worker))
                while len(pending) >= max(ITEMS_PER_THREAD * sum(self._threads.values()), 1):
                    yield self._next(pending)
            while pending:
                yield self._next(pending)
        finally:
            for task in (*(task for task, _ in pending), *own.values(), job):
                task.release()

    def _packed(self, value: Any) -> bytes:
        try:
            return serialisation.pack(value, self._notes)
        except (TypeError, pickle.PicklingError) as error:
            raise GridriskError(
                f"An input cannot be sent to the workers ({error}). Give it as a file."
            ) from error

    def _submit(self, *call: Any, worker: str | None = None) -> Future:
        self._check_connection()
        where: dict[str, Any] = {"workers": [worker], "allow_other_workers": True} if worker else {}
        return self._client.submit(*call, key=f"gridrisk-{uuid.uuid4().hex}", **where)

    def _least_busy(self, pending: Iterable[tuple[Future, str | None]]) -> str | None:
        """Choose a worker. By itself, dask would queue every item on the one that holds the job."""
        load = Counter(worker for task, worker in pending if not task.done())
        return min(self._threads, key=lambda name: load[name] / self._threads[name], default=None)

    def _next(self, pending: deque[tuple[Future, str | None]]) -> Any:
        task = pending[0][0]
        answer = self._started(task.result)
        try:
            while True:
                if time.monotonic() - self._counted > POLL_S:
                    self._count_workers()
                if concurrent.futures.wait([answer], POLL_S).done:
                    break
            packed = answer.result()
        except KilledWorker as error:
            raise GridriskError(
                "One piece of the work has killed every worker that tried it, most likely for "
                "lack of memory. See the workers' logs, and raise `dask worker --memory-limit`."
            ) from error
        except ImportError as error:
            raise GridriskError(
                f"A worker of {self._address} lacks this version of gridrisk ({error}). "
                f"{serialisation.SAME_INSTALL}"
            ) from error
        except (OSError, concurrent.futures.CancelledError) as error:
            if task.status == "error":
                raise
            raise self._lost() from error
        finally:
            answer.cancel()
        pending.popleft()
        task.release()
        return serialisation.received(packed, self._notes)

    def _started(self, call: Callable[[], Awaitable[R]]) -> concurrent.futures.Future[R]:
        self._check_connection()
        return _start(call, self._loop)

    def _ask(self, question: Callable[[], Awaitable[Any]]) -> Any:
        answer, asked = self._started(question), time.monotonic()
        try:
            while not concurrent.futures.wait([answer], POLL_S).done:
                self._check_connection()
                if time.monotonic() - asked > SILENT_S:
                    raise self._lost()
            return answer.result()
        except (OSError, concurrent.futures.CancelledError) as error:
            raise self._lost() from error
        finally:
            answer.cancel()

    def _count_workers(self) -> int:
        threads = self._ask(self._client.nthreads)
        self._counted = time.monotonic()
        if threads or self._threads:
            self._staffed = self._counted
        elif self._counted - self._staffed > NO_WORKERS_S:
            raise GridriskError(
                f"The dask scheduler at {self._address} has had no workers for "
                f"{NO_WORKERS_S:g} s. Start some with `dask worker {self._address}`; if there "
                "were some, their logs say why they stopped."
            )
        self._threads = threads
        return len(threads)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> GridriskError:
        return GridriskError(
            f"The dask scheduler at {self._address} stopped answering, or dropped the work, before "
            "the run was done. See its log, and run again."
        )
