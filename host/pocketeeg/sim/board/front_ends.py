"""The converters, wired as on the circuit, and what a script can do to them."""

from array import array

from board import adc, buses
from board.ads1299_analog import Channels
from board.ads1299_model import Ads1299Model
from board.buses import wires
from board.core import core
from board.inputs import LOOSE, Inputs
from board.mux_model import MuxModel
from board.negative_inputs import NegativeInputs
from board.script import Script
from board.timer import alarm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class FrontEnds:
    def __init__(self, setup: "dict[str, Any]", inputs: Inputs, script: Script) -> None:
        self.inputs, self._script = inputs, script
        wires[5].level = wires[6].level = 1
        self._negatives = NegativeInputs()
        self._chips = [
            Ads1299Model(
                wires[5 + n], wires[8], wires[9], wires[14], inputs, self._negatives, 8 * n, 2 * setup["seed"] + n
            )
            for n in range(2)
        ]
        buses.spi_devices[2, 3, 4] = list(self._chips)
        self._chips[0].ready = wires[7]
        self._chips[1].on_conversion = self._on_conversion
        self.bias_changes: list[tuple[float, int, int]] = []  # seconds from the first sample, P mask, N mask
        self._watches_bias = False
        self._tap = open(setup["tap_path"], "wb") if setup["tap_path"] else None
        self._tap_time = array("q", [0])
        self._mux = MuxModel([wires[17], wires[18], wires[19], wires[22]], inputs, setup["seed"])
        self._scan_ns = -1
        self._fitted_ohm = list(inputs.electrode_ohm)
        self._fitted_reference_ohm = self._negatives.reference_ohm
        adc.sources_uv[27] = self._mux.sample_uv
        alarm.on_beat = self._on_beat

    def close(self) -> None:
        self._tap_scan()
        if self._tap:
            self._tap.close()

    def _on_conversion(self) -> None:
        self._script.begin()
        if self._watches_bias:
            self._note_bias()
        if self._tap:
            self._tap_scan()
            self._tap_time[0] = core.now_ns - self._script.origin_ns
            self._tap.write(self._tap_time)
            for chip in self._chips:
                self._tap.write(chip.channels.codes)

    def _note_bias(self) -> None:
        p_side, n_side = (self._chips[0].bias_leads(side) | self._chips[1].bias_leads(side) << 8 for side in (0, 1))
        if not self.bias_changes or self.bias_changes[-1][1:] != (p_side, n_side):
            self.bias_changes.append(((core.now_ns - self._script.origin_ns) / 1e9, p_side, n_side))

    def _on_beat(self, beat_ns: int, first: bool) -> None:
        self._script.begin()
        self._tap_scan()
        self._scan_ns = beat_ns
        self._mux.amplify(beat_ns, first)

    def _tap_scan(self) -> None:
        """One row for each beat of the timer. Channels that the firmware did not read repeat their last code."""
        if self._tap and self._scan_ns >= 0:
            self._tap_time[0] = self._scan_ns - self._script.origin_ns
            self._tap.write(self._tap_time)
            self._tap.write(self._mux.codes)
        self._scan_ns = -1

    def _disturb(self, channel: int) -> Channels:
        channels = self._chips[channel // 8].channels
        channels.disturbed = True
        return channels

    def _disturb_all(self) -> None:
        for chip in self._chips:
            chip.channels.disturbed = True

    # Channels count from 0. Where a step needs a channel and a number, its value is the pair.

    def do_watch_bias(self, _value: None) -> None:
        self._watches_bias = True

    def do_end_signal(self, _value: None) -> None:
        """No conversion follows."""
        alarm.cancel()
        for chip in self._chips:
            chip.converts = False

    def do_electrode_kohm(self, pair: "list[Any]") -> None:
        self._fitted_ohm[pair[0]] = int(pair[1] * 1000)
        self.do_refit_lead(pair[0])

    def do_loosen_lead(self, channel: int) -> None:
        self.inputs.electrode_ohm[channel] = LOOSE
        self._disturb(channel)

    def do_refit_lead(self, channel: int) -> None:
        self.inputs.electrode_ohm[channel] = self._fitted_ohm[channel]
        self._disturb(channel)

    def do_reference_kohm(self, kohm: float) -> None:
        self._fitted_reference_ohm = int(kohm * 1000)
        self.do_refit_reference(None)

    def do_loosen_reference(self, _value: None) -> None:
        self._negatives.reference_ohm = LOOSE
        self._disturb_all()

    def do_refit_reference(self, _value: None) -> None:
        self._negatives.reference_ohm = self._fitted_reference_ohm
        self._disturb_all()

    def do_wire_n_pins(self, masks: "list[int]") -> None:
        """Those on the reference, and those left open; the others go to AVDD. Bit 15 is chip B's IN8N."""
        self._negatives.on_reference = masks[0]
        self._negatives.left_open = masks[1]
        self._disturb_all()

    def do_lead_off_current_percent(self, pair: "list[int]") -> None:
        self._disturb(pair[0]).current_percent[pair[0] % 8] = pair[1]

    def do_channel_gain_percent(self, pair: "list[int]") -> None:
        self._disturb(pair[0]).gain_percent[pair[0] % 8] = pair[1]

    def do_channel_noise_percent(self, pair: "list[int]") -> None:
        self._disturb(pair[0]).noise_percent[pair[0] % 8] = pair[1]

    def do_amplifier_gain(self, gain: int) -> None:
        self._mux.gain = gain

    def do_hard_timers(self, available: bool) -> None:
        alarm.can_be_hard = available

    def do_clock_error_ppm(self, error_ppm: int) -> None:
        for chip in self._chips:
            chip.clock_error_ppm = error_ppm

    def do_garble_chip_b(self, conversions: int) -> None:
        self._chips[1].garbled_conversions = conversions

    def do_brown_out_chip(self, number: int) -> None:
        self.inputs.keep_playing = True
        self._chips[number].lose_settings()

    def do_remove_chip(self, number: int) -> None:
        self.inputs.keep_playing = True
        self._chips[number].present = False

    def do_refit_chip(self, number: int) -> None:
        self._chips[number].present = True

    def do_stick_register(self, address: int) -> None:
        self._chips[1].stuck_register = address
