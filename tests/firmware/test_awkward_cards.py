"""Cards as computers, people and makers leave them. mtools, dosfstools and sfdisk prepare them."""

import subprocess

import pytest

import pocketeeg
from pocketeeg.device import Status
from pocketeeg.device.card_import import import_card
from tests.cards import (
    MIB,
    blinks_between,
    copy_off_card,
    format_card,
    litter,
    logs_in,
    messages_in,
    of_kind,
    on_card,
    put_on_card,
    use_clusters,
    wear,
)
from tests.firmware.test_card import card_state, is_whole
from tests.firmware.test_sampling import altered_firmware
from tests.rig import board, read_tap, read_until, real_micropython
from tests.support import system_tool

WATCH_LED = (None, "watch_led", None)


def test_foreign_hidden_and_read_only_entries_and_our_own_names_are_left_alone(tmp_path):
    image = format_card(tmp_path / "card.img")
    names = litter(image)
    folder, codes, _ = wear(tmp_path, 4, image)
    assert [path.parent.name for path in logs_in(folder)] == ["REC00003"]
    assert is_whole(folder, codes)
    assert [(folder / name).read_bytes() for name in names] == [b"theirs"] * len(names)
    (imported,) = import_card(folder, tmp_path / "a.bdf")
    assert (imported.sample_count, imported.damage) == (1000, ())


def test_after_the_last_folder_number_comes_the_first_that_is_free(tmp_path):
    image = format_card(tmp_path / "card.img")
    on_card(image, "mmd", "::REC99999", "::REC00001")
    assert [path.parent.name for path in logs_in(wear(tmp_path, 2, image)[0])] == ["REC00002"]


def fill_top_folder(image, folder):
    """FAT16's has 512 places."""
    folder.mkdir()
    for number in range(512):
        (folder / f"F{number}.TXT").touch()
    with pytest.raises(subprocess.CalledProcessError):
        on_card(image, "mcopy", *sorted(folder.iterdir()), folder / "F0.TXT", "::")


def test_with_a_full_top_folder_the_log_goes_on_in_our_last_folder(tmp_path):
    image = format_card(tmp_path / "card.img")
    earlier = logs_in(wear(tmp_path, 2, image)[0])[0].read_bytes()
    fill_top_folder(image, tmp_path / "files")
    folder, _, _ = wear(tmp_path, 3, image)
    assert [path.name for path in (folder / "REC00001").iterdir() if path.read_bytes() != earlier] == ["00002.PEG"]
    assert [each.sample_count for each in import_card(folder, tmp_path / "a.bdf")] == [500, 750]


def test_a_full_top_folder_with_none_of_ours_fails_the_cards_test(tmp_path):
    image = format_card(tmp_path / "card.img")
    fill_top_folder(image, tmp_path / "files")
    assert card_state(image) == "full"


def test_a_test_of_the_card_leaves_nothing_on_it(tmp_path):
    image = format_card(tmp_path / "card.img")
    assert card_state(image) == "ready"
    assert list(copy_off_card(image, tmp_path / "copy").iterdir()) == []


def test_any_exception_from_the_card_is_a_card_fault(tmp_path):
    """Names asked for as text raise UnicodeError."""
    firmware = altered_firmware(tmp_path, "card.py", 'ilistdir(b"/")', 'ilistdir("/")')
    image = format_card(tmp_path / "card.img")
    put_on_card(image, "Müller.txt", b"")
    _, codes, report = wear(tmp_path, 8, image, script=[WATCH_LED], firmware_dir=firmware)
    assert (codes.shape[1], report["resets"], blinks_between(report, 3, 6)) == (2000, 0, 2)


def test_a_card_with_little_room_blinks_long_before_it_is_full(tmp_path):
    folder, codes, report = wear(tmp_path, 8, format_card(tmp_path / "card.img", 32 * MIB), script=[WATCH_LED])
    assert is_whole(folder, codes)
    assert of_kind(Status, messages_in(*logs_in(folder)))[-1].faults == ("little room on the card",)
    assert blinks_between(report, 3, 6) == 2


def test_a_gpt_card_as_a_mac_makes_it_records_to_the_partition_that_its_user_sees(tmp_path):
    real_micropython()
    image = tmp_path / "card.img"
    with open(image, "wb") as file:
        file.truncate(512 * MIB)
    table = "label: gpt\nstart=2048, size=131072, type=uefi\nstart=133120, type=EBD0A0A2-B9E5-4433-87C0-68B6B72699C7\n"
    subprocess.run([system_tool("sfdisk"), image], input=table, text=True, check=True, capture_output=True)
    for start, size_kb in (2048, 65_536), (133_120, 400_000):
        command = [system_tool("mkfs.fat"), "-F", "32", "--offset", str(start), image, str(size_kb)]
        subprocess.run(command, check=True, capture_output=True)
    before = image.read_bytes()[: 133_120 * 512]
    with board(card_image=image, standalone_s=4, tap_path=tmp_path / "tap") as simulator:
        simulator.wait()
    assert is_whole(copy_off_card(f"{image}@@{133_120 * 512}", tmp_path / "copy"), read_tap(tmp_path / "tap")[1])
    assert image.read_bytes()[: 133_120 * 512] == before


@pytest.mark.parametrize("free_ahead_mib", [0, 2.4])
def test_gigabytes_of_other_files_cost_no_sample_at_the_start_or_later(tmp_path, free_ahead_mib):
    """With 2.4 MiB free ahead, the log would run into them after 200 s."""
    image = tmp_path / "card.img"
    with open(image, "wb") as file:
        file.truncate(8192 * MIB)
    subprocess.run([system_tool("mkfs.fat"), "-F", "32", "-s", "4", image], check=True, capture_output=True)
    use_clusters(image, 0.25, 0.75, hint_share=0.25 - free_ahead_mib / 8192)
    folder, codes, _ = wear(tmp_path, 215 if free_ahead_mib else 15, image)
    assert is_whole(folder, codes)
    assert len(logs_in(folder)) == (2 if free_ahead_mib else 1)


@pytest.mark.parametrize("habit", ["card_refuses_crc", "card_starts_low"])
def test_cards_with_habits_of_their_own_record(tmp_path, habit):
    folder, codes, _ = wear(
        tmp_path, 6, script=[(None, habit, None), (2.5, "pull_card", None), (3.8, "insert_card", None)]
    )
    assert is_whole(folder, codes)


def test_a_card_that_is_busy_for_too_long_is_waited_for_and_not_reset(tmp_path):
    """The model reports a CMD0 that comes while it programs, and that fails `board`."""
    real_micropython()
    script = [(2.5, "stall_card_ms", 2500)]
    with board(card_dir=tmp_path, script=script) as simulator, pocketeeg.Device(simulator.port) as device:
        device.start()
        assert "missing" in {status.card for status in of_kind(Status, read_until(device, 8 * 250))}
        status = device.stop()
    assert (status.card, status.card_frames_lost) == ("ready", 0)
