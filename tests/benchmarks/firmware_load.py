"""The firmware's load on the emulated Pico: python -m tests.benchmarks.firmware_load [MINUTES]

With MINUTES it makes a recording of that length with a new file each minute, and watches the heap.
"""

import sys
import tempfile
from pathlib import Path

import pocketeeg
from tests.cards import MIB, format_card, logs_in
from tests.pico.emulated import NO_IMAGE, EmulatedPico, find_image, flash_new_board
from tests.pico.sessions import card_messages, connect, free_heap_bytes, measure_load, samples_missing
from tests.spike_data import LABELS, busy_eeg
from tests.support import DATA


def load(folder, flashed, recording):
    card = format_card(folder / "card.img", 4096 * MIB, 32)
    with EmulatedPico(folder, flashed, recording=recording, card_image=card) as pico:
        streaming, alone, heap_bytes = measure_load(pico, 10)
    print(
        f"busy {streaming['busy']:.1%} with a host and {alone['busy']:.1%} without, "
        f"at {alone['clock_hz'] / 1e6:g} MHz; "
        f"interrupt {streaming['median_interrupt_us']:.0f} us, at most {streaming['longest_interrupt_us']:.0f}; "
        f"{heap_bytes:,} bytes of heap free"
    )


def endure(folder, flashed, recording, minutes):
    card = format_card(folder / "card.img", 4096 * MIB, 32)
    with EmulatedPico(folder, flashed, recording=recording, card_image=card, wrap_after_s=90) as pico:
        with connect(pico) as device:
            device.configure(file_minutes=1)
            device.start()
        for minute in range(minutes + 1):
            pico.wait(60 if minute else 2)
            with pocketeeg.Device(pico.port) as device:
                print(f"minute {minute}: {free_heap_bytes(device):,} bytes free", flush=True)
                if minute == minutes:
                    device.stop()
    missing, files = len(samples_missing(card_messages(card), pico)), len(logs_in(folder / "copy"))
    print(f"{files} files, {missing} samples missing, {pico.report}")


if __name__ == "__main__":
    seizure = pocketeeg.read(DATA / "siena/PN00-1_ictal.edf")
    with tempfile.TemporaryDirectory() as name:
        flashed = flash_new_board(Path(name), find_image() or sys.exit(f"This {NO_IMAGE}"))
        if sys.argv[1:]:
            endure(Path(name), flashed, seizure, int(sys.argv[1]))
        else:
            spike_and_wave = pocketeeg.Recording.from_array(busy_eeg(30), 250, LABELS)
            for title, recording in [("A Siena seizure", seizure), ("3 Hz spike-and-wave", spike_and_wave)]:
                print(title, end=": ")
                load(Path(name), flashed, recording)
