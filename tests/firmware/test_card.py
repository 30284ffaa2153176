"""The driver, FatFs and the log, against the card model."""

import binascii
import random
import shutil
import struct
import subprocess

import numpy as np
import pytest

import pocketeeg
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.device import Config, Samples, Status
from tests.benchmarks.day_worn import wear_and_import
from tests.cards import (
    MIB,
    blinks_between,
    forget_free_space,
    format_card,
    logs_in,
    messages_in,
    of_kind,
    put_on_card,
    stored_indices,
    wear,
)
from tests.rig import board, indices_in, read_until, real_micropython
from tests.support import system_tool
from tests.thumb import Pico


def is_whole(folder, codes):
    return stored_indices(messages_in(*logs_in(folder)), codes).all()


def test_the_crcs_on_the_picos_instruction_set():
    module, rng = (
        Pico(stand_ins=dict.fromkeys(("machine", "time"), Anything())).module("eegfw.sd_card"),
        random.Random(0),
    )
    for size in (0, 1, 16, 512):
        data = bytearray(rng.randbytes(size + 1))
        assert module.crc16(data, size) == binascii.crc_hqx(data[:size], 0)
    packet = bytearray(6)
    for arguments, expected in [
        ((0, 0, 0), "400000000095"),
        ((8, 0x1AA, 0), "48000001aa87"),
        ((41, 1, 30), "694000000077"),
    ]:
        module.seal_command(packet, *arguments)
        assert packet.hex() == expected
    module.seal_command(packet, 17, 0x7FFFFF, 9)
    assert packet[1:5].hex() == "fffffe00"


class Anything:
    def __getattr__(self, name):
        return None


@pytest.mark.parametrize(
    ("kind", "size_mib", "fat_bits"), [("v1", 128, 16), ("sdsc", 2048, 16), ("sdhc", 8192, 32), ("sdxc", 65536, 32)]
)
def test_every_kind_of_card_gets_every_sample_and_a_sound_file_system(tmp_path, kind, size_mib, fat_bits):
    image = format_card(tmp_path / "card.img", size_mib * MIB, fat_bits)
    folder, codes, _ = wear(tmp_path, 6, image, card_kind=kind)
    assert codes.shape[1] == 1500
    assert is_whole(folder, codes)
    subprocess.run([system_tool("fsck.fat"), "-n", image], check=True)
    messages = messages_in(*logs_in(folder))
    assert (messages[0].rate_hz, messages[0].settings["gain"], len(messages[0].labels)) == (250, 24, 16)
    assert not messages[-1].recording
    bytes_a_minute = 10 * logs_in(folder)[0].stat().st_size
    assert messages[-1].card_minutes_left == pytest.approx(size_mib * MIB / bytes_a_minute, rel=0.03)


def test_files_roll_over_and_a_second_session_touches_none_of_the_first(tmp_path):
    first, codes, _ = wear(tmp_path, 65, settings={"file_minutes": 1})
    assert [path.name for path in logs_in(first)] == ["00001.PEG", "00002.PEG"]
    assert is_whole(first, codes)
    assert all(isinstance(messages_in(path)[0], Config) for path in logs_in(first))
    second, _, _ = wear(tmp_path, 4, tmp_path / "card.img")
    assert [path.parent.name for path in logs_in(second)] == ["REC00001", "REC00001", "REC00002"]
    assert [path.read_bytes() for path in logs_in(second)[:2]] == [path.read_bytes() for path in logs_in(first)]


@pytest.mark.parametrize(
    "script",
    [
        [(at_s + 0.7, "stall_card_ms", 500) for at_s in range(12)],
        [(3.7 + half / 2, "stall_card_ms", 500) for half in range(5)],
        [(3, "reject_blocks", 2)],
        [(3, "reject_blocks", 3)],
        [(3, "fail_blocks_quietly", 1)],
        [(3, "garble_blocks", 2), (5.5, "garble_written_blocks", 2)],
        [(3.5, "insert_card", None)],
        [(4.003, "insert_card", None)],
        *([(at_s, "pull_card", None), (at_s + 3, "insert_card", None)] for at_s in (3, 3.3, 3.6, 3.95)),
    ],
    ids=[
        "a stall a second",
        "five stalls in a row",
        "rejected",
        "rejected again",
        "failed quietly",
        "bad CRC",
        "brown-out",
        "brown-out in a write",
        *(f"out for 3 s, phase {number}" for number in range(4)),
    ],
)
def test_passing_faults_cost_no_sample(tmp_path, script):
    folder, codes, _ = wear(tmp_path, 12, script=script)
    assert is_whole(folder, codes)


@pytest.mark.parametrize(
    ("right", "wrong", "step"),
    [
        ("self._command(_CRC_ON_OFF, 1)", "self._command(_CRC_ON_OFF, 0)", (3, "garble_written_blocks", 2)),
        ("return self._wait_until_ready() and accepted", "return self._wait_until_ready()", (3, "reject_blocks", 2)),
        (
            "| self._exchange(0xFF) == 0",
            "| 0 & self._exchange(0xFF) == 0",
            (3, "fail_blocks_quietly", 1),
        ),
        ("0 if counts_sectors else 9", "9", (3, "reject_blocks", 0)),
    ],
)
def test_the_card_model_fails_a_careless_driver(tmp_path, right, wrong, step):
    firmware = shutil.copytree(FIRMWARE_DIR, tmp_path / "firmware")
    source = (firmware / "eegfw/sd_card.py").read_text()
    assert right in source
    (firmware / "eegfw/sd_card.py").write_text(source.replace(right, wrong))
    folder, codes, _ = wear(tmp_path, 6, script=[step], firmware_dir=firmware)
    assert not is_whole(folder, codes)


@pytest.mark.parametrize(
    ("fault", "cure", "state"),
    [
        (("pull_card", None), ("insert_card", None), "missing"),
        (("stall_card_ms", None), ("insert_card", None), "missing"),
        (("reject_blocks", 10**6), ("reject_blocks", 0), "failing"),
    ],
)
def test_a_lasting_fault_shows_streaming_goes_on_and_logging_resumes(tmp_path, fault, cure, state):
    real_micropython()
    script = [(None, "watch_led", None), (4.5, *fault), (16, *cure)]
    with board(card_dir=tmp_path, script=script) as simulator, pocketeeg.Device(simulator.port) as device:
        device.start()
        streamed = read_until(device, 27 * 250)
        device.stop()
    assert indices_in(streamed) == list(range(len(indices_in(streamed))))
    during = [status for status in of_kind(Status, streamed) if 10 * 250 < status.index < 16 * 250]
    assert {(status.card, status.faults) for status in during} == {(state, ("card",))}
    last = of_kind(Status, streamed)[-1]
    assert (last.card, last.faults) == ("ready", ())
    assert last.card_frames_lost > 0
    assert blinks_between(simulator.report, 10, 16) == 4
    assert blinks_between(simulator.report, 23, 26) == 1
    held = stored_indices(messages_in(*logs_in(tmp_path)), padded(streamed, tmp_path))
    assert held[: 3 * 250].all()
    assert held[17 * 250 : 27 * 250].all()


def padded(streamed, folder):
    """The streamed codes, and after them those that only the card got."""
    codes = np.hstack([samples.codes for samples in of_kind(Samples, streamed)])
    later = [m.codes for m in of_kind(Samples, messages_in(*logs_in(folder))) if m.index >= codes.shape[1]]
    return np.hstack([codes, *later])


def test_a_card_that_fills_keeps_what_it_holds(tmp_path):
    image = format_card(tmp_path / "card.img", 16 * MIB)
    put_on_card(image, "HOLIDAY.JPG", bytes(16 * MIB - 400_000))
    folder, codes, report = wear(tmp_path, 44, image, script=[(None, "watch_led", None)])
    held = stored_indices(messages_in(*logs_in(folder)), codes)
    assert 25 * 250 < held.sum() == held.argmin()
    assert blinks_between(report, 37, 40) == 2
    assert card_state(image) == "full"
    assert (folder / "HOLIDAY.JPG").read_bytes() == bytes(16 * MIB - 400_000)


@pytest.mark.parametrize(("size_gib", "used_share"), [(128, 0), (128, 0.5), (128, 0.999), (1, 0.37)])
@pytest.mark.parametrize("partitioned", [False, True])
def test_a_card_that_does_not_state_its_free_space_records_at_once(tmp_path, size_gib, used_share, partitioned):
    real_micropython()
    image = format_card(tmp_path / "card.img", size_gib * 1024 * MIB, 32)
    free_bytes = forget_free_space(image, used_share)
    if partitioned:
        put_in_a_partition(image)
    with board(card_image=image) as simulator, pocketeeg.Device(simulator.port) as device:
        device.start()
        status = of_kind(Status, read_until(device, 1000))[-1]
    assert simulator.report["first_sample_s"] < 5
    assert (status.card, status.card_frames_lost) == ("ready", 0)
    assert free_bytes - 20 * MIB < status.card_minutes_left * 737 * 1024 <= free_bytes


def put_in_a_partition(image):
    """Moves the volume's tables up by 4 MiB, behind a partition table, as cards are sold."""
    with open(image, "r+b") as file:
        start = file.read(80 * MIB)
        sectors = file.seek(0, 2) // 512
        file.truncate(512 * sectors + 4 * MIB)
        file.seek(0)
        file.write(struct.pack("<450xB3xII48x2s", 0x0C, 8192, sectors, b"\x55\xaa").ljust(4 * MIB, b"\0") + start)


def test_a_full_card_that_does_not_state_its_free_space_is_full(tmp_path):
    image = format_card(tmp_path / "card.img", 1024 * MIB, 32)
    forget_free_space(image, 0.99999)
    assert card_state(image) == "full"


def card_state(image, script=()):
    real_micropython()
    with board(card_image=image, script=script) as simulator, pocketeeg.Device(simulator.port) as device:
        return device.test_card().card


def test_an_exfat_card_is_named_and_left_alone(tmp_path):
    image = tmp_path / "card.img"
    image.write_bytes(bytes(32 * MIB))
    subprocess.run([system_tool("mkfs.exfat"), image], check=True, capture_output=True)
    before = image.read_bytes()
    assert card_state(image) == "not FAT16 or FAT32"
    assert image.read_bytes() == before


def test_a_card_that_accepts_writes_and_forgets_them_is_caught_at_the_start(tmp_path):
    image = format_card(tmp_path / "card.img")
    assert card_state(image) == "ready"
    assert card_state(image, [(None, "card_forgets", True)]) == "failing"


def test_logging_allocates_nothing(tmp_path):
    script = [
        (2.5, "lock_heap", True),
        (4, "stall_card_ms", 500),
        (6, "press_button_ms", 200),
        (12, "lock_heap", False),
    ]
    folder, codes, _ = wear(tmp_path, 16, script=script)
    assert is_whole(folder, codes)


def test_six_minutes_with_stalls_and_rollovers_lose_nothing_and_leak_nothing(tmp_path):
    real_micropython()
    wrong, gaps, heap_bytes = wear_and_import(tmp_path, 360, file_minutes=1)
    assert (wrong, gaps) == (0, [])
    assert max(heap_bytes[3:]) - min(heap_bytes[3:]) < 1024
