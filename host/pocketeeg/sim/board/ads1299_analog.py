"""An ADS1299's eight channels, from input voltages and register settings to codes (SBAS499C, sections 7.5, 9.3)."""

from array import array

import micropython
from board.inputs import LOOSE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from board.negative_inputs import NegativeInputs

    from eegfw.viper import ptr8, ptr32

GAINS = (1, 2, 4, 6, 8, 12, 24, 0)
_NOISE_RMS_NV = (1080, 570, 310, 230, 200, 160, 140, 0)
_OFFSET_NV = (61_000, -48_000, 70_000, 55_000, -66_000, 52_000, -59_000, 64_000)
_FLOATING_NV = 2_000_000_000
_TEST_NV = 1_875_000
_TEMPERATURE_NV = 145_300_000
RAIL_NV = 2_500_000_000
_SERIES_OHM = 100_000  # the board's protection resistor in each input
_CURRENT_NA = (6, 24, 6000, 24_000)
_THRESHOLD_PER_MILLE = (950, 925, 900, 875, 850, 800, 750, 700)  # of the span between the supplies
_SUBSTEPS = 16  # to a sample, where the filter is worked out
_BIAS_NV = 1 << 33  # keeps stored voltages positive, as viper's loads are unsigned here


@micropython.viper
def _convert(seed: int, setup: ptr32, block_nv: ptr32, at: int, data: ptr8, codes: ptr32) -> int:
    """Needs 64 bits. Returns the new seed.

    `setup` is, per channel: electrode used, fixed voltage in uV, gain in percent, noise, the fixed voltage's odd nV.
    """
    sign = int(1) << 31
    for channel in range(8):
        row = 5 * channel
        input_nv = setup[row + 1] * 1000 + setup[row + 4] - 4 * sign
        if setup[row]:
            input_nv += (block_nv[at + channel] ^ sign) - sign
        seed = seed * 48271 % (sign - 1)
        noise = (seed & 1023) + (seed >> 10 & 1023) + (seed >> 20 & 1023) - 1534  # near normal, deviation 512
        input_nv += noise * setup[row + 3] >> 9
        code = ((input_nv * setup[row + 2] // 100 << 16) + 17578125) // 35156250  # x 2^23 / 4.5 V, rounded
        if code > 0x7FFFFF:
            code = 0x7FFFFF
        elif code < -0x800000:
            code = -0x800000
        codes[channel] = code
        data[3 * channel + 3] = code >> 16
        data[3 * channel + 4] = code >> 8
        data[3 * channel + 5] = code
    return seed


class Channels:
    """After changing an electrode or one of the faults below, set `disturbed`."""

    def __init__(self, seed: int, electrode_ohm: "list[int]", negatives: "NegativeInputs", first_input: int) -> None:
        self.codes = array("i", bytes(32))
        self.gain_percent = [100] * 8
        self.noise_percent = [100] * 8
        self.current_percent = [100] * 8  # of the lead-off current; the datasheet allows 80 to 120
        self.disturbed = False
        self._electrode_ohm, self._negatives, self._first_input = electrode_ohm, negatives, first_input
        self._setup = array("I", [0] * 40)
        self._seed = seed % 0x7FFFFFFE + 1

    def convert(
        self, registers: bytearray, changed: bool, count: int, block_nv: "array[int]", at: int, data: bytearray
    ) -> None:
        """Put conversion number `count` into `data[3:]` and `codes`, and the comparators' verdicts into LOFF_STAT."""
        if changed or self.disturbed:
            self._plan(registers, count)
        self._seed = _convert(self._seed, self._setup, block_nv, at, data, self.codes)

    def _plan(self, registers: bytearray, count: int) -> None:
        self.disturbed = self._negatives.is_alternating()
        reference_on = registers[0x03] & 0x80
        has_negative_input = registers[0x15] & 0x20  # on this board only SRB1 is wired to the reference electrode
        threshold_nv = RAIL_NV * (2 * _THRESHOLD_PER_MILLE[registers[0x04] >> 5] - 1000) // 1000
        srb1_nv = self._negatives.reference_nv(count)
        self._compare_negative_inputs(registers, count, threshold_nv)
        registers[0x12] = 0
        for channel in range(8):
            setting = registers[0x05 + channel]
            source = setting & 7
            fixed_nv = _OFFSET_NV[channel]
            if not reference_on:
                source = 1
            if source == 0:
                pin_nv = self._pin_nv(registers, channel, count)
                fixed_nv += pin_nv - srb1_nv if has_negative_input else _FLOATING_NV
                if registers[0x17] & 0x02 and registers[0x0F] >> channel & 1 and pin_nv > threshold_nv:
                    registers[0x12] |= 1 << channel
            elif source == 4:
                fixed_nv += _TEMPERATURE_NV
            elif source == 5:
                fixed_nv += _test_signal_nv(registers[0x02], count)
                self.disturbed = True
            # Only a channel that is powered down is sure to read zero. With no reference it gives noise.
            gain = 0 if setting & 0x80 else GAINS[setting >> 4 & 7]
            row = 5 * channel
            self._setup[row] = 1 if source == 0 else 0
            self._setup[row + 1] = (fixed_nv + _BIAS_NV) // 1000
            self._setup[row + 2] = gain * self.gain_percent[channel]
            self._setup[row + 3] = _NOISE_RMS_NV[setting >> 4 & 7] * self.noise_percent[channel] // 100
            self._setup[row + 4] = (fixed_nv + _BIAS_NV) % 1000

    def _pin_nv(self, registers: bytearray, channel: int, count: int) -> int:
        """What the lead-off current adds at the positive input, which cannot go beyond the supplies."""
        electrode_ohm = self._electrode_ohm[self._first_input + channel]
        if not registers[0x0F] >> channel & 1:
            return RAIL_NV if electrode_ohm == LOOSE else 0  # the input's own leakage charges an open lead
        if registers[0x04] & 3:
            self.disturbed = True
        return pushed_nv(registers, channel, electrode_ohm, self.current_percent[channel], count)

    def _compare_negative_inputs(self, registers: bytearray, count: int, threshold_nv: int) -> None:
        registers[0x13] = 0
        sensed = registers[0x10] if registers[0x17] & 0x02 else 0
        for channel in range(8):
            if sensed >> channel & 1 and self._negatives.pin_nv(self._first_input + channel, count) < -threshold_nv:
                registers[0x13] |= 1 << channel


def pushed_nv(registers: bytearray, channel: int, electrode_ohm: int, current_percent: int, count: int) -> int:
    """What the lead-off current makes at a positive input in conversion `count`. A negative one gets the opposite."""
    current_na = _CURRENT_NA[registers[0x04] >> 2 & 3]
    size_nv = min(current_na * (electrode_ohm + _SERIES_OHM) * current_percent // 100, RAIL_NV)
    if registers[0x11] >> channel & 1:
        size_nv = -size_nv
    if not registers[0x04] & 3:
        return size_nv
    wave = _DRIVE_WAVES[(registers[0x04] & 3) - 1]
    return size_nv * wave[count % len(wave)] // _SUBSTEPS**3


def _filtered_square(period_samples: int) -> "list[int]":
    """One period of a square wave of +/-1 as the sinc3 filter gives it out, times _SUBSTEPS cubed."""
    steps = period_samples * _SUBSTEPS
    wave = [1 if step < steps // 2 else -1 for step in range(steps)]
    for _ in range(3):
        wave = [sum(wave[step - back] for back in range(_SUBSTEPS)) for step in range(steps)]
    return [wave[step] for step in range(3, steps, _SUBSTEPS)]  # the drive's phase is not specified


_DRIVE_WAVES = [_filtered_square(period) for period in (32, 8, 4)]  # at 250 samples a second


def _test_signal_nv(config2: int, count: int) -> int:
    if not config2 & 0x10:  # expects an external source, and there is none
        return 0
    size_nv = _TEST_NV * (2 if config2 & 0x04 else 1)
    if config2 & 3 == 3:
        return -size_nv
    return size_nv if count & (64 if config2 & 1 else 128) else -size_nv
