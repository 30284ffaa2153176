"""Card images, made and read by dosfstools and mtools, which share no code with the firmware's FatFs."""

import struct
import subprocess

import numpy as np

from pocketeeg.device import Samples
from pocketeeg.device.frames import Decoder
from pocketeeg.device.messages import parse
from tests.rig import board, read_tap, real_micropython
from tests.support import system_tool

MIB = 1 << 20


def format_card(path, size_bytes=64 * MIB, fat_bits=16):
    with open(path, "wb") as image:
        image.truncate(size_bytes)
    subprocess.run([system_tool("mkfs.fat"), "-F", str(fat_bits), path], check=True, capture_output=True)
    return path


def forget_free_space(image, used_share=0.0):
    """Blank a FAT32 card's free count and hint, as some formatters do, and mark its first clusters as bad.

    Returns the bytes that are free.
    """
    with open(image, "r+b") as file:
        cluster_sectors, reserved, tables, sectors, table_sectors = struct.unpack("<13xBHB15xII", file.read(40))
        clusters = (sectors - reserved - tables * table_sectors) // cluster_sectors
        used = int(used_share * clusters)
        file.seek(512 + 488)
        file.write(b"\xff" * 8)
        for table in range(tables):
            file.seek(512 * (reserved + table * table_sectors) + 4 * 3)
            file.write(struct.pack("<I", 0x0FFFFFF7) * used)
    return (clusters - used) * cluster_sectors * 512


def put_on_card(image, name, content):
    subprocess.run([system_tool("mcopy"), "-o", "-i", image, "-", f"::{name}"], input=content, check=True)


def copy_off_card(image, folder):
    folder.mkdir()
    subprocess.run([system_tool("mcopy"), "-s", "-i", image, "::*", folder], capture_output=True)
    return folder


def logs_in(folder):
    return sorted(folder.glob("REC*/*.PEG"))


def messages_in(*paths):
    frames = [frame for path in paths for frame in _frames(path.read_bytes())]
    return [message for frame in frames if (message := parse(frame))]


def _frames(data):
    decoder = Decoder()
    return decoder.feed(data) + decoder.flush()


def of_kind(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def stored_indices(messages, true_codes):
    """The indices that the messages hold, each checked against the converter's own codes."""
    held = np.zeros(true_codes.shape[1], bool)
    for samples in of_kind(Samples, messages):
        span = slice(samples.index, samples.index + samples.count)
        assert np.array_equal(samples.codes, true_codes[:, span])
        held[span] = True
    return held


def wear(folder, seconds, image=None, **options):
    """A standalone recording. Returns the card's files, the converters' codes and the simulator's report."""
    real_micropython()
    image = image or format_card(folder / "card.img")
    with board(card_image=image, standalone_s=seconds, tap_path=folder / "tap", **options) as simulator:
        simulator.wait()
    copies = copy_off_card(image, folder / f"copy{len(list(folder.glob('copy*')))}")
    return copies, read_tap(folder / "tap")[1], simulator.report


def blinks_between(report, from_s, to_s):
    """How many times the LED lit in a span, timed from the first sample."""
    return sum(lit and from_s <= at_s - report["first_sample_s"] < to_s for at_s, lit in report["led"])
