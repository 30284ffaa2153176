"""Cables that come out, computers that sleep, and programs that stop reading."""

import random

import pytest
import serial

import pocketeeg
from pocketeeg.device import Samples
from pocketeeg.device.frames import Decoder, Frame, Kind
from pocketeeg.device.raw_repl import raw_repl
from tests.cards import of_kind
from tests.pico.emulated import EmulatedPico
from tests.pico.sessions import BOOT_S, card_messages, connect, samples_missing

CREDIT = Frame(Kind.CREDIT, 0, 0, (4096).to_bytes(2, "little")).encode()


def test_the_rig_hangs_a_plain_write_as_micropython_1_25_does(tmp_path, stock_image):
    writer = "import machine, sys\ndog = machine.WDT(timeout=3000)\n"
    writer += "while True:\n    dog.feed()\n    sys.stdout.buffer.write(bytes(64))\n    machine.idle()"
    with EmulatedPico(tmp_path, stock_image) as pico:
        pico.wait(1)
        with raw_repl(pico.port) as board:
            board.exec("import sys")
            hangs = tuple(board.eval("sys.implementation.version[:3]")) < (1, 26, 1)
            board.exec_raw_no_follow(writer)
            pico.set_cable("out")
            pico.wait(4)
            assert pico.read_meter()["resets"] == int(hangs)
            pico.set_cable("in")


@pytest.mark.parametrize("state", ["out", "asleep"])
def test_losing_the_host_in_the_middle_of_a_write_costs_the_card_nothing(tmp_path, flashed, card, state):
    rng = random.Random(0)
    with EmulatedPico(tmp_path, flashed, card_image=card) as pico, connect(pico) as device:
        device.start()
        for _ in range(12):
            deadline_s = pico.clock.now_s() + 2
            while not of_kind(Samples, device.read()):
                assert pico.clock.now_s() < deadline_s, "the stream did not come back"
            device._link._serial.write(CREDIT)
            pico.set_cable(state, after_packets=rng.randrange(1, 40))
            pico.wait(0.6)
            pico.set_cable("in")
            device._link._serial.reset_input_buffer()
        status = device.stop()
    assert (pico.report["resets"], status.missed, status.overruns) == (0, 0, 0)
    assert samples_missing(card_messages(card), pico) == []


def test_a_host_that_grants_and_never_reads_costs_the_card_nothing(tmp_path, flashed, card):
    with EmulatedPico(tmp_path, flashed, card_image=card) as pico:
        with connect(pico) as device:
            device.start()
        with serial.Serial(pico.port) as port:
            for _ in range(60):
                port.write(CREDIT)
                pico.wait(0.1)
        with pocketeeg.Device(pico.port) as device:
            device.stop()
    assert pico.report["resets"] == 0
    assert samples_missing(card_messages(card), pico) == []


def test_a_collection_just_after_the_port_opens_does_not_kill_the_link(tmp_path, flashed):
    """Each command begins with one. At half speed it takes 30 ms, and the credit comes when the queue would be full."""
    with EmulatedPico(tmp_path, flashed, cable="out", slowdown=2) as pico:
        pico.wait(2 * BOOT_S)
        pico.set_cable("in")
        pico.wait(0.3)
        for number in range(15):
            with serial.Serial(pico.port, timeout=0) as port:
                port.write(Frame(Kind.MEASURE_HEAP, 0, number, b"").encode())
                pico.wait(0.031)
                port.write(CREDIT)
                pico.wait(0.2)
                assert [frame.sample_index for frame in Decoder().feed(port.read(4096))] == [number]
            pico.wait(0.002 * number + 0.01)  # so that the port opens at every phase of the main loop
