"""What the firmware may cost. These count emulated cycles, so they do not depend on the machine that runs them."""

import pocketeeg
from pocketeeg.device import link
from tests.cards import on_card
from tests.pico.emulated import EmulatedPico
from tests.pico.sessions import (
    card_messages,
    connect,
    measure_load,
    plug_in_and_stop,
    samples_missing,
    start_by_button,
    wait_until_sampled,
)
from tests.rig import indices_in, read_until
from tests.spike_data import LABELS, busy_eeg
from tests.support import public_data

STACK_BYTES = 6000


def test_time_interrupt_and_heap_during_a_seizure(tmp_path, flashed, card):
    seizure = pocketeeg.read(public_data("siena/PN00-1_ictal.edf"))
    with EmulatedPico(tmp_path, flashed, recording=seizure, card_image=card) as pico:
        streaming, alone, heap_bytes = measure_load(pico, 6)
    print(streaming, alone, heap_bytes)
    assert min(streaming["interrupts"], alone["interrupts"]) > 5 * 250
    assert streaming["busy"] <= 0.35
    assert (streaming["clock_hz"], alone["clock_hz"]) == (125e6, 64e6)
    assert alone["busy"] <= 0.55
    assert streaming["longest_interrupt_us"] <= 250
    assert heap_bytes >= 40_000


def test_the_stack_from_power_up_through_the_deepest_calls(tmp_path, flashed, card):
    """Stalls in a row make the card's driver run the detector: within a write, and within a mount and a new folder."""
    script = [(5 + tenth / 10, "stall_card_ms", 400) for tenth in [*range(20), *range(45, 85)]]
    on_card(card, "mmd", *(f"::REC{number:05}" for number in range(1, 301)))  # a long search of the top folder
    script += [(8.5, "pull_card", None), (9.7, "insert_card", None), (11.5, "loosen_lead", 3)]
    spikes = pocketeeg.Recording.from_array(busy_eeg(20), 250, LABELS)
    with EmulatedPico(tmp_path, flashed, recording=spikes, card_image=card, script=script) as pico:
        with connect(pico) as device:
            device.configure(labels=LABELS)
            device.set_time()
            device.start()
            read_until(device, 15 * 250)
            device.stop()
        pico.wait(0.1)
    print(pico.report["stack_bytes"])
    assert pico.report["stack_bytes"] <= STACK_BYTES


def test_at_64_mhz_a_stalling_card_still_loses_nothing(tmp_path, flashed, card):
    script = [(at_s, "stall_card_ms", 250) for at_s in range(1, 10, 2)]
    script += [(10.7 + half / 2, "stall_card_ms", 500) for half in range(5)]
    spikes = pocketeeg.Recording.from_array(busy_eeg(30), 250, LABELS)
    with EmulatedPico(tmp_path, flashed, recording=spikes, card_image=card, script=script, cable="out") as pico:
        start_by_button(pico)
        wait_until_sampled(pico, 16)
        assert pico.read_meter()["clock_hz"] == 64e6
        plug_in_and_stop(pico)
    assert samples_missing(card_messages(card), pico) == []


def test_a_slower_processor_a_stalling_card_and_a_host_that_grants_on_every_read(tmp_path, flashed, card, monkeypatch):
    monkeypatch.setattr(link, "_GRANT_EVERY_BYTES", 1)  # as the first release did
    script = [(at_s, "stall_card_ms", 250) for at_s in range(1, 30, 2)]
    spikes = pocketeeg.Recording.from_array(busy_eeg(30), 250, LABELS)
    with EmulatedPico(tmp_path, flashed, recording=spikes, card_image=card, script=script, slowdown=1.5) as pico:
        start_by_button(pico)
        wait_until_sampled(pico, 4)
        with pocketeeg.Device(pico.port) as device:
            streamed = indices_in(read_until(device, 16 * 250))
        plug_in_and_stop(pico)
    assert samples_missing(card_messages(card), pico) == []
    assert streamed[0] < 4 * 250
    # The host first gets the 2 s that were held for it, whose oldest frames may be making way as it joins.
    live = [index for index in streamed if index >= 4 * 250]
    assert (live[0], len(live)) == (4 * 250, live[-1] - live[0] + 1)
    assert pico.report["resets"] == 0
