"""From a stock image to an analysed seizure, with the commands that a user types."""

import csv
import json

import numpy as np

import pocketeeg
from pocketeeg.core.spike_flag import SpikeFlag
from tests.cards import copy_off_card
from tests.pico.emulated import EmulatedPico
from tests.rig import codes_in, gaps_in, read_tap
from tests.support import public_data, run_cli

SECONDS = 40
SENSITIVITY = ("--sensitivity", 9)  # so that there are flags to compare


def flags_in(path):
    flags = map(SpikeFlag.from_annotation, pocketeeg.read(path).annotations)
    return [(round(flag.onset_s, 3), ",".join(flag.channels)) for flag in flags if flag]


def rows_in(path):
    with open(path) as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_flash_check_record_import_and_analyze_a_real_seizure(tmp_path, stock_image, card):
    seizure = pocketeeg.read(public_data("siena/PN00-1_ictal.edf"))
    with EmulatedPico(tmp_path, stock_image, recording=seizure, card_image=card) as pico:
        (tmp_path / "settings.json").write_text(json.dumps({"labels": pico.electrodes.labels}))
        pico.wait(1)
        flash = pico.run_cli("flash", "--settings", tmp_path / "settings.json")
        assert (flash.returncode, flash.stderr) == (0, "")
        check = pico.run_cli("check")
        assert (check.returncode, check.stdout.count(" pass ")) == (0, 9), check.stdout + check.stderr
        conversions_before = len(read_tap(pico.tap_path)[0])
        record = pico.run_cli("record", "--seconds", SECONDS, "--out", tmp_path / "usb.bdf", *SENSITIVITY)
        assert "0 samples lost" in record.stdout, record.stderr
    assert pico.report["resets"] == 1  # flash's own
    run_cli("import", copy_off_card(card, tmp_path / "copy"), "--out", tmp_path / "card.bdf", check=True)

    true_codes = read_tap(pico.tap_path)[1][:, conversions_before:]
    np.testing.assert_array_equal(codes_in(tmp_path / "usb.bdf"), true_codes[:, : SECONDS * 250])
    np.testing.assert_array_equal(codes_in(tmp_path / "card.bdf")[:, : true_codes.shape[1]], true_codes)
    assert gaps_in(tmp_path / "usb.bdf") == []

    for route in ("usb", "card"):
        run_cli("analyze", tmp_path / f"{route}.bdf", "--out", tmp_path, *SENSITIVITY, check=True)
        replayed = [(float(row["onset"]), row["channels"]) for row in rows_in(tmp_path / f"{route}_spikes.tsv")]
        sent = flags_in(tmp_path / f"{route}.bdf")
        judged_s = SECONDS - 0.5  # a flag needs the samples that follow its peak
        assert [flag for flag in sent if flag[0] < judged_s] == [flag for flag in replayed if flag[0] < judged_s] != []
        assert "sz" in [row["eventType"] for row in rows_in(tmp_path / f"{route}_events.tsv")]
