"""Workers and schedulers that die, or are not what they should be. They are real processes."""

import os
import shutil
import signal
from contextlib import closing

import pytest

from gridrisk import GridriskError
from gridrisk.core.note import quoted
from gridrisk.parallel import dask_pool
from tests.clusters import ROOT, Cluster, mapping, until


def test_the_work_of_a_worker_killed_in_mid_item_is_done_by_the_other(cluster, tmp_path):
    def work(item):
        if item == 5 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        notes.warn(quoted(str(item)))
        return item**2

    with mapping(cluster.address) as (each, notes):
        assert list(each(work, range(20))) == [n**2 for n in range(20)]
    assert notes.warnings == [str(n) for n in range(20)]
    dead = [worker.pid for worker in cluster.workers if worker.poll() is not None]
    assert dead == [int((tmp_path / "killed").read_text())]


def test_an_interrupt_drops_the_work_that_has_not_begun(cluster, tmp_path):
    def work(item):
        (tmp_path / str(item)).touch()
        until(lambda: (tmp_path / "go").exists())

    def interrupt(*_):
        if len(list(tmp_path.iterdir())) == 2:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGALRM, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt), mapping(cluster.address) as (each, _):
            signal.setitimer(signal.ITIMER_REAL, 0.2, 0.2)
            list(each(work, range(20)))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    with mapping(cluster.address) as (each, _):
        (tmp_path / "go").touch()
        list(each(abs, range(8)))
    assert len(list(tmp_path.iterdir())) == 3


def test_a_cluster_that_falls_apart(tmp_path, monkeypatch, capfd):
    """One cluster goes through every fault in turn, since each process takes a second to start."""
    monkeypatch.setattr(dask_pool, "NO_WORKERS_S", 0.3)
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "1")

    def refused(cause, function=abs, items=(1,)):
        with pytest.raises(GridriskError, match=cause), mapping(own.address) as (each, _):
            list(each(function, items))

    def die(_):
        os.kill(os.getpid(), signal.SIGKILL)

    (tmp_path / "none").mkdir()
    (tmp_path / "none" / "sitecustomize.py").write_text(
        "import sys; sys.modules['gridrisk'] = None"
    )
    edited = shutil.copytree(ROOT / "gridrisk", tmp_path / "other" / "gridrisk") / "core/limits.py"
    edited.write_text(edited.read_text() + "EDITED = True\n")
    with closing(Cluster(tmp_path)) as own:
        refused("has had no workers")
        own.staff(1, path=tmp_path / "other")
        refused(r"has gridrisk .* \(build .*, and this is gridrisk")
        own.staff(0).staff(1).staff(2, path=tmp_path / "none")
        refused("lacks this version of gridrisk", items=range(8))
        own.staff(1).staff(3)
        refused("killed every worker that tried it", die)
        refused("has had no workers", die)

        own.staff(1)
        scheduler = own.scheduler.pid
        monkeypatch.setattr(dask_pool, "SILENT_S", 1)
        refused("stopped answering", lambda _: os.kill(scheduler, signal.SIGSTOP))
        own.scheduler.send_signal(signal.SIGCONT)
        monkeypatch.setattr(dask_pool, "SILENT_S", 600)
        refused("stopped answering", lambda _: os.kill(scheduler, signal.SIGKILL))
    assert capfd.readouterr().err == ""
