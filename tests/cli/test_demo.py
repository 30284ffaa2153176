import csv

import numpy as np

import pocketeeg
from pocketeeg.sim.synthetic import synthetic_eeg, with_second_focus
from tests.io.edf.test_bdf_writer import read_with_all, rounded
from tests.support import public_data, run_cli


def test_the_synthetic_demo_has_two_foci_to_tell_apart():
    table = pocketeeg.analyze(with_second_focus(synthetic_eeg()), "spikes")["spikes"].tables["spike_groups"]
    assert {("T3", "left"), ("F4", "right")} <= set(zip(table["peak_channel"], table["side"], strict=True))


def test_a_real_seizure_goes_the_whole_way(tmp_path):
    result = run_cli("demo", "--input", public_data("michigan/michigan_tle.edf"), "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    assert "500 s, 0 samples lost" in result.stdout
    (ours, our_notes), *others = read_with_all(tmp_path / "demo.bdf")
    for data, notes in others:
        np.testing.assert_allclose(data, ours, rtol=0, atol=1e-3)
        assert rounded(notes) == rounded(our_notes)
    t3 = ours[pocketeeg.read(tmp_path / "demo.bdf").channels.index("T3")]
    assert t3[250 * 360 : 250 * 420].std() > 2 * t3[: 250 * 300].std()
    with (tmp_path / "demo_stability.tsv").open() as file:
        assert len(list(csv.DictReader(file, delimiter="\t"))) == 246
    page = (tmp_path / "demo_report.html").read_text()
    assert "Simulated device" in page
    assert "Synthetic EEG" not in page
