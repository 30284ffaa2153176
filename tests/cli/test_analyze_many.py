"""`pocketeeg analyze` on folders: workers, reruns and Dask."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import edfio
import psutil
import pytest
from distributed import LocalCluster

from pocketeeg import PocketEEGError
from pocketeeg.analysis import registry
from pocketeeg.batch import Job, run_on_dask
from tests.analysis import systems
from tests.support import COMMAND, run_cli

QUICK = "--only", "stlmax", "--no-report"


def write_edf(path, seconds=12, channels=2):
    data = systems.noise(channels, 250 * seconds)
    signals = [edfio.EdfSignal(row, 250, label=f"C{n + 1}", physical_dimension="uV") for n, row in enumerate(data)]
    edfio.Edf(signals).write(path)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def job(tmp_path):
    write_edf(tmp_path / "a.edf")
    return Job(tmp_path / "a.edf", tmp_path / "out", ("stlmax",), None, 5, report=False, overwrite=False)


def test_a_rerun_does_only_what_is_left(tmp_path):
    for name in "abc":
        write_edf(tmp_path / f"{name}.edf")
    out = tmp_path / "out"
    assert run_cli("analyze", tmp_path, "--out", out, *QUICK).returncode == 0
    first = contents(out)
    again = run_cli("analyze", tmp_path, "--out", out, *QUICK)
    assert (again.returncode, again.stdout, again.stderr.count("already analysed")) == (0, "", 3)

    (out / "b_summary.json").unlink()
    finished = run_cli("analyze", tmp_path, "--out", out, *QUICK)
    assert (finished.returncode, finished.stderr.count("already analysed")) == (0, 2)
    assert contents(out) == first

    other = run_cli("analyze", tmp_path, "--out", out, *QUICK, "--mains", "60")
    assert (other.returncode, other.stderr.count("from other options")) == (1, 3)
    assert contents(out) == first


@pytest.mark.parametrize("ending", ["stlmax.tsv", "summary.json"])
def test_a_set_with_a_report_is_finished_whichever_file_is_missing(job, ending):
    job = Job(**{**vars(job), "report": True})
    job.run(1)
    whole = contents(job.out_dir)
    (job.out_dir / f"a_{ending}").unlink()
    assert not job.is_done()
    assert job.run(2).error == ""
    assert contents(job.out_dir) == whole


def test_an_unfinished_set_from_other_options_is_kept(job):
    job.run(1)
    job.outputs[-1].unlink()
    before = contents(job.out_dir)
    assert "--overwrite" in Job(**{**vars(job), "mains_hz": 60}).run(1).error
    assert contents(job.out_dir) == before


def test_a_touched_input_is_the_same_and_an_edited_one_is_not(job):
    job.run(1)
    os.utime(job.path, (0, 0))
    assert job.is_done()
    job.path.write_bytes(job.path.read_bytes()[:-2] + b"ab")
    with pytest.raises(PocketEEGError, match="not the file that it was made from"):
        job.is_done()


@pytest.mark.parametrize("change", [lambda summary: {**summary, "version": "0"}, lambda summary: [], lambda _: {}])
def test_a_foreign_summary_is_not_taken_for_done(job, change):
    job.run(1)
    job.outputs[-1].write_text(json.dumps(change(json.loads(job.outputs[-1].read_text()))))
    with pytest.raises(PocketEEGError, match="--overwrite"):
        job.is_done()


@pytest.mark.parametrize("error", [MemoryError(), ZeroDivisionError("x"), OSError(28, "No space left on device")])
def test_any_failure_names_the_file(job, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(registry, "run_analyses", fail)
    assert job.run(1).error.startswith(f"{job.path} was not analysed: ")


def start_on_a_long_file(tmp_path):
    """The command, and its one worker once that is at work on long.edf."""
    write_edf(tmp_path / "long.edf", seconds=1200, channels=16)
    write_edf(tmp_path / "short.edf")
    arguments = "analyze", ".", "--out", "out", "--jobs", "1", "--only", "stability", "--no-report"
    process = subprocess.Popen(
        [*COMMAND, *arguments], cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    while not (tmp_path / "out").exists():
        assert process.poll() is None
        time.sleep(0.01)
    (worker,) = (child for child in psutil.Process(process.pid).children() if "spawn_main" in " ".join(child.cmdline()))
    return process, worker


def test_a_killed_worker_costs_only_its_file(tmp_path):
    process, worker = start_on_a_long_file(tmp_path)
    worker.kill()
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert "long.edf was not analysed: its process died" in errors
    assert sorted(contents(tmp_path / "out")) == ["short_stability.tsv", "short_summary.json"]


def test_ctrl_c_stops_the_workers_and_leaves_no_part_of_a_file(tmp_path):
    process, worker = start_on_a_long_file(tmp_path)
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate(timeout=60)[1]
    assert (process.returncode, len(errors.splitlines())) == (130, 1)
    assert not worker.is_running()
    assert contents(tmp_path / "out") == {}


def test_dask_writes_the_same_files(job, tmp_path):
    job.run(1)
    write_edf(tmp_path / "b.edf")
    (tmp_path / "broken.edf").write_text("not EEG")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    loopback_only = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # else its status page takes any interface
    with LocalCluster(n_workers=1, threads_per_worker=2, scheduler_kwargs=loopback_only, **options) as cluster:
        done = run_cli("analyze", ".", "--out", "dask", *QUICK, "--scheduler", cluster.scheduler_address, cwd=tmp_path)
        assert cluster.workers[0].state.executed_count == 3
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 2)
    assert "broken.edf" in done.stderr
    written = contents(tmp_path / "dask")
    assert len(written) == 4
    assert written.items() >= contents(job.out_dir).items()


def test_an_unreachable_scheduler_gets_one_line(job):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = run_cli("analyze", job.path, "--out", job.out_dir, "--scheduler", address)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert f"no Dask scheduler answers at {address}" in done.stderr


def test_without_dask_the_error_names_the_extra(job, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(PocketEEGError, match=r"pocketeeg\[dask\]"):
        next(run_on_dask([job], "tcp://127.0.0.1:1", print))
