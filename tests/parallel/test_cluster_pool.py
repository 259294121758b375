"""The pool of dask workers, and how it fails, with real processes on loopback."""

import os
import socket
import sys
import threading
import time

import numpy as np
import pytest

from gridrisk import GridriskError
from gridrisk.core.note import quoted
from gridrisk.io.files.reading import Reading
from gridrisk.parallel import dask_pool
from gridrisk.parallel.cluster import workers
from gridrisk.workflows.scenario.scenario import NoOverlap
from tests.clusters import mapping, until


def test_results_and_notes_come_in_order_from_both_workers(cluster):
    table = np.arange(2_000_000.0)
    with mapping(cluster.address) as (each, notes):
        notes.warn(quoted("before"))

        def work(item):
            time.sleep(0.2 * (item == 0))
            notes.warn(quoted(f"of {item // 2}"))
            notes.assume(quoted("always"))
            return table[item : item + 2].copy(), os.getpid()

        found = list(each(work, range(12)))
    assert [list(values) for values, _ in found] == [[n, n + 1] for n in range(12)]
    assert {pid for _, pid in found} == {worker.pid for worker in cluster.workers}
    assert notes.warnings == ["before", *(f"of {n}" for n in range(6))]
    assert notes.assumptions == ["always"]


def test_the_function_is_unpacked_once_a_worker_then_freed_and_few_items_run_ahead(
    cluster, tmp_path
):
    class Counted:
        def __reduce__(self):
            return unpacked, ()

    class Copy:
        def __del__(self):
            (tmp_path / f"freed {time.time_ns()}").touch()

    def unpacked():
        (tmp_path / f"copy {time.time_ns()}").touch()
        return Copy()

    counted = Counted()
    with mapping(cluster.address) as (each, _):
        results = each(lambda item: counted and (tmp_path / f"item {item}").touch(), range(20))
        next(results)
        time.sleep(0.3)
        assert len(list(tmp_path.glob("item *"))) <= 2 * dask_pool.ITEMS_PER_THREAD
        assert len(list(results)) == 19
    assert len(list(tmp_path.glob("copy *"))) == 2
    until(lambda: len(list(tmp_path.glob("freed *"))) == 2, 30)


def test_a_workers_error_is_the_users_error_and_a_bug_is_not(cluster):
    def work(item):
        if item > 1:
            raise NoOverlap(f"Item {item} is bad.")
        return 1 / item

    with mapping(cluster.address) as (each, _):
        with pytest.raises(NoOverlap, match=r"^Item 2 is bad\.$"):
            list(each(work, range(1, 9)))
        with pytest.raises(ZeroDivisionError):
            list(each(work, [0]))
        with pytest.raises(GridriskError, match="cannot be sent"):
            list(each(work, [threading.Lock()]))


def test_the_users_default_client_is_left_alone(cluster):
    import dask
    import distributed

    with mapping(cluster.address) as (each, _):
        assert list(each(abs, [-1])) == [1]
        assert dask.config.get("scheduler", None) is None
        with pytest.raises(ValueError, match="No clients"):
            distributed.default_client()


def test_a_scheduler_of_another_dask_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("distributed.__version__", "2000.1.0")
    with Reading() as reading, pytest.raises(GridriskError, match=r"this is dask 2000\.1\.0"):
        workers(cluster.address, reading)


@pytest.mark.parametrize("address", ["", "localhost", "http://127.0.0.1:1", "127.0.0.1:99999", 5])
def test_a_malformed_address_is_refused(address):
    with Reading() as reading, pytest.raises(GridriskError, match="is not an address"):
        workers(address, reading)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, dask_pool.__name__)
    with socket.socket() as own, Reading() as reading:
        own.bind(("127.0.0.1", 0))
        with pytest.raises(GridriskError, match="`cluster` extra"):
            workers(f"127.0.0.1:{own.getsockname()[1]}", reading)


@pytest.mark.parametrize("answer", [None, b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", b"\0" * 64])
def test_a_port_that_is_closed_or_not_a_schedulers(answer, monkeypatch, capfd):
    monkeypatch.setattr(dask_pool, "CONNECT_S", 0.3)
    with socket.socket() as own, Reading() as reading:
        own.bind(("127.0.0.1", 0))
        held = []

        def serve():
            held.append(own.accept()[0])
            held[0].sendall(answer)

        if answer is not None:
            own.listen()
            threading.Thread(target=serve, daemon=True).start()
        with pytest.raises(GridriskError, match="Cannot reach a dask scheduler"):
            workers(f"tcp://127.0.0.1:{own.getsockname()[1]}", reading)
        for connection in held:
            connection.close()
    assert capfd.readouterr().err == ""
