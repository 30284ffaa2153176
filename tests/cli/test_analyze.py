import json
import subprocess
import sys

import edfio
import pytest

from tests.analysis import systems
from tests.support import run_cli


@pytest.fixture
def edf(tmp_path):
    signals = [
        edfio.EdfSignal(values, 250, label=label, physical_dimension="uV")
        for label, values in zip(["F7", "T3"], systems.noise(2, 3000), strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "night.edf")
    return tmp_path / "night.edf"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_it_writes_and_lists_every_output(edf, tmp_path):
    done = run_cli("analyze", edf, "--out", tmp_path / "out", "--mains", "60")
    assert (done.returncode, done.stderr) == (0, "")
    tables = "artefacts", "events", "rhythms", "seizures", "spike_groups", "spikes", "stability", "stlmax"
    endings = sorted(["report.html", "summary.json", *(f"{table}.tsv" for table in tables)])
    assert names(tmp_path / "out") == [f"night_{ending}" for ending in endings]
    assert sorted(done.stdout.splitlines()) == [str(tmp_path / "out" / f"night_{ending}") for ending in endings]
    assert json.loads((tmp_path / "out/night_summary.json").read_text())["stability"]["parameters"]["notch_hz"] == 60


def test_nothing_is_replaced_without_overwrite(edf, tmp_path):
    old = tmp_path / "night_spikes.tsv"
    old.write_text("old")
    command = "analyze", edf, "--out", tmp_path, "--only", "spikes", "--no-report"
    refused = run_cli(*command)
    assert (refused.returncode, old.read_text()) == (1, "old")
    assert "--overwrite" in refused.stderr
    assert run_cli(*command, "--overwrite").returncode == 0
    assert old.read_text() == "onset\tduration\tchannels\tscore\tgroup\tset_aside\n"


def test_a_bad_file_does_not_stop_the_folder(edf, tmp_path):
    (tmp_path / "broken.EDF").write_text("not EEG")
    done = run_cli("analyze", tmp_path, "--out", tmp_path / "out", "--only", "spikes", "--no-report")
    assert done.returncode == 1
    assert "broken.EDF" in done.stderr
    assert names(tmp_path / "out") == [
        f"night_{end}" for end in ("artefacts.tsv", "spike_groups.tsv", "spikes.tsv", "summary.json")
    ]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("absent.edf --out out", 1, "cannot read absent.edf"),
        ("empty --out out", 1, "holds no"),
        ("night.edf night.bdf --out out", 1, "same files"),
        ("night.edf --out night.edf", 1, "is a file"),
        ("night.edf --out out --only stlmax,nope", 2, "no analysis named 'nope'"),
    ],
)
def test_bad_input_gets_one_line(edf, tmp_path, arguments, status, message):
    (tmp_path / "empty").mkdir()
    done = run_cli("analyze", *arguments.split(), cwd=tmp_path)
    assert (done.returncode, len(done.stderr.splitlines())) == (status, 1)
    assert message in done.stderr
    assert names(tmp_path) == ["empty", "night.edf"]


def test_start_up_loads_no_heavy_library():
    script = "import sys, pocketeeg.cli; print({'scipy', 'matplotlib', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
