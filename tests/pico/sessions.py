"""Steps that the emulated Pico's tests and its benchmark share."""

import numpy as np
import serial

import pocketeeg
from pocketeeg.device.frames import Frame, Kind
from pocketeeg.device.raw_repl import raw_repl
from tests.cards import copy_off_card, logs_in, messages_in, stored_indices
from tests.rig import read_tap, read_until

BOOT_S = 2.5


def sampled_s(pico):
    return len(read_tap(pico.tap_path)[0]) / 250


def wait_until_sampled(pico, seconds):
    limit_s = pico.clock.now_s() + seconds + 15
    while sampled_s(pico) < seconds:
        assert pico.clock.now_s() < limit_s, "sampling has stopped"
        pico.wait(0.1)


def start_by_button(pico):
    pico.wait(BOOT_S)
    pico.do("press_button_ms", 100)
    wait_until_sampled(pico, 0.1)


def plug_in_and_stop(pico):
    """With one frame, so that it also serves a board that runs only within `wait`."""
    pico.set_cable("in")
    with serial.Serial(pico.port) as port:
        pico.wait(0.3)
        port.write(Frame(Kind.STOP, 0, 1, b"").encode())
        sampled_before_s, limit_s = -1, pico.clock.now_s() + 10
        while sampled_before_s != sampled_s(pico):
            assert pico.clock.now_s() < limit_s, "it does not stop"
            sampled_before_s = sampled_s(pico)
            pico.wait(0.7)


def connect(pico):
    pico.wait(BOOT_S)
    return pocketeeg.Device(pico.port)


def free_heap_bytes(device):
    return int.from_bytes(device._command(Kind.MEASURE_HEAP).payload, "little")


def put_on_board(pico, name, text):
    """Then the board restarts."""
    pico.wait(BOOT_S)
    with raw_repl(pico.port) as board:
        board.fs_writefile(name, text.encode())


def card_messages(card):
    return messages_in(*logs_in(copy_off_card(card, card.with_name("copy"))))


def samples_missing(messages, pico):
    """Which conversions the messages lack, counted back from the last, which is -1.

    Those that they hold are checked against the converters' own codes.
    """
    is_held = stored_indices(messages, read_tap(pico.tap_path)[1])
    return (np.flatnonzero(~is_held) - len(is_held)).tolist()


def measure_load(pico, seconds):
    """Records with a host for this long, then with the cable out. Returns both meters' readings, and the free heap."""
    with connect(pico) as device:
        device.set_time()
        device.begin_study("P07", 72 * 3600)
        read_until(device, 4 * 250)  # until the detector has warmed up
        pico.clear_meter()
        read_until(device, (4 + seconds) * 250)
        streaming = pico.read_meter()
        heap_bytes = free_heap_bytes(device)
    pico.set_cable("out")
    pico.wait(2.2)  # until it has slowed down
    pico.clear_meter()
    pico.wait(seconds)
    return streaming, pico.read_meter(), heap_bytes
