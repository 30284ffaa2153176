"""A cluster that goes away in the middle of the work."""

import os
import sys

import pytest
from distributed import LocalCluster

from pocketeeg import PocketEEGError, PocketEEGWarning
from pocketeeg.batch import Job, cluster, run_on_dask
from tests.rig import started, wait_for

ON_LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "processes": False,
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "silence_logs": sys.maxsize,
}


def test_the_last_worker_dying_is_said_and_ends_the_wait(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_S", 1)
    job = Job(tmp_path / "a.edf", tmp_path, ("stlmax",), None, 5, False, False)
    with LocalCluster(n_workers=1, threads_per_worker=1, **ON_LOOPBACK) as local:
        real_check = cluster._Cluster.check
        monkeypatch.setattr(cluster, "_for_any_system", lambda job: None)
        monkeypatch.setattr("distributed.Client.submit", lambda *_, **__: NeverDone())
        monkeypatch.setattr(cluster._Cluster, "check", lambda *arguments: (local.scale(0), real_check(*arguments)))
        with (
            pytest.warns(PocketEEGWarning, match="lost its last worker"),
            pytest.raises(PocketEEGError, match="no worker left, with 1 files to do"),
        ):
            next(run_on_dask([job], local.scheduler_address, print))


class NeverDone:
    def done(self):
        return False


def test_a_lost_scheduler_gets_one_line(tmp_path):
    (tmp_path / "a.edf").write_bytes(os.urandom(10))
    local = LocalCluster(n_workers=0, **ON_LOOPBACK)
    arguments = "analyze", tmp_path / "a.edf", "--out", tmp_path / "out", "--scheduler", local.scheduler_address
    with started(*arguments) as process:
        with local:
            wait_for(lambda: local.scheduler.tasks)
        errors = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 1
    assert [line.split(":")[0] for line in errors] == ["warning", "error"]
    assert "no longer answers" in errors[1]
