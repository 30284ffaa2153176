"""Card images, made and read by dosfstools and mtools, which share no code with the firmware's FatFs."""

import os
import struct
import subprocess

import numpy as np

from pocketeeg.device import Samples
from pocketeeg.device.frames import Decoder
from pocketeeg.device.messages import parse
from tests.rig import board, read_tap, real_micropython
from tests.support import system_tool

MIB = 1 << 20
_UTF8 = os.environ | {"LC_ALL": "C.UTF-8"}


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
    on_card(image, "mcopy", "-o", "-", f"::{name}", content=content)


def on_card(image, tool, *arguments, content=b""):
    """One of mtools' commands, such as mmd or mattrib. Names are in UTF-8."""
    command = [system_tool(tool), "-i", image, *arguments]
    subprocess.run(command, input=content, check=True, capture_output=True, env=_UTF8)


def litter(image):
    """What computers and people leave in a card's top folder. Returns the files' names."""
    names = ["Müller.txt", "日本語のファイル.txt", "Ærø ß.doc", "x" * 240 + ".txt", ".DS_Store", "._settings.json"]
    names += ["CHECK.TMP", "REC00002", "REC00003.TXT", "REC" + "9" * 40]
    for name in names:
        put_on_card(image, name, b"theirs")
    folders = [".Spotlight-V100", ".Trashes", "System Volume Information", "$RECYCLE.BIN", "settings.json", "REC00001"]
    on_card(image, "mmd", *(f"::{name}" for name in [*folders, "RECÜ0001", "RECORDS"]))
    on_card(image, "mattrib", "+r", "+h", "::CHECK.TMP", "::REC00002", "::REC00001", "::.DS_Store")
    return names


def use_clusters(image, from_share, to_share, hint_share):
    """Mark a part of a FAT32 card as taken. Its free count stays stated, and its hint of where to write is set."""
    with open(image, "r+b") as file:
        cluster_sectors, reserved, tables, sectors, table_sectors = struct.unpack("<13xBHB15xII", file.read(40))
        clusters = (sectors - reserved - tables * table_sectors) // cluster_sectors
        first, stop = 3 + int(from_share * clusters), int(to_share * clusters)
        file.seek(512 + 488)
        file.write(struct.pack("<II", clusters - 1 - (stop - first), int(hint_share * clusters)))
        for table in range(tables):
            file.seek(512 * (reserved + table * table_sectors) + 4 * first)
            file.write(struct.pack("<I", 0x0FFFFFF7) * (stop - first))


def copy_off_card(image, folder):
    folder.mkdir()
    subprocess.run([system_tool("mcopy"), "-s", "-i", image, "::*", folder], capture_output=True, env=_UTF8)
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
