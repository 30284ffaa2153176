"""One ADS1299's registers and commands. Datasheet: Texas Instruments SBAS499C, sections 9.5 and 9.6."""

from time import sleep_us

from machine import SPI, Pin
from micropython import const

from eegfw.errors import DeviceError

GAINS = (1, 2, 4, 6, 8, 12, 24)
INPUTS = {"electrodes": 0, "shorted": 1, "test": 5, "impedance": 0, "reference": 0}
LEAD_OFF_NA = (0, 6, 24)

_RDATAC = const(0x10)
_SDATAC = const(0x11)
_RREG = const(0x20)
_WREG = const(0x40)

_ID = const(0x00)
_CONFIG1 = const(0x01)
_CONFIG3 = const(0x03)
_BIAS_SENSP = const(0x0D)
_LOFF_SENSP = const(0x0F)
_MISC1 = const(0x15)

_ID_MASK = const(0x1F)  # the upper bits are the die revision
_ID_8_CHANNELS = const(0x1E)
_RATE_250_HZ = const(0x96)
_TEST_SIGNAL_1_HZ = const(0xD0)
_REFERENCE_ON = const(0xE0)
_BIAS_DRIVE_ON = const(0x0C)
_BIAS_STAT = const(0x01)
_SRB1_IS_REFERENCE = const(0x20)
_LEAD_OFF_24_NA = const(0x04)
_LEAD_OFF_AT_31_HZ = const(0x02)
_COMPARATORS_ON = const(0x02)

_FOUR_CLOCKS_US = const(2)


def check_lead_off(current_na: object) -> None:
    if type(current_na) is int and current_na >= 1000:
        raise DeviceError(
            "microamp lead-off currents are refused: 16 leads at 6 uA would pass 96 uA through the wearer, "
            "and the design limit is 10 uA. Set lead_off_na to 0, 6 or 24."
        )
    if type(current_na) is not int or current_na not in LEAD_OFF_NA:
        raise DeviceError("lead_off_na must be 0, 6 or 24")


class Ads1299:
    def __init__(self, spi: SPI, select: Pin, name: str, drives_bias: bool) -> None:
        self._spi = spi
        self.select = select
        self.name = name
        self._config3 = _REFERENCE_ON | (_BIAS_DRIVE_ON if drives_bias else 0)
        self.bias_leads = 0
        # Leave streaming, write BIAS_SENSP and N, read them back, and stream again.
        self._bias_message = bytearray((_SDATAC, _WREG | _BIAS_SENSP, 1, 0, 0, _RREG | _BIAS_SENSP, 1, 0, 0, _RDATAC))
        self._bias_answer = bytearray(len(self._bias_message))
        self._config3_message = bytearray((_SDATAC, _RREG | _CONFIG3, 0, 0, _RDATAC))
        self._config3_answer = bytearray(len(self._config3_message))

    def read_id(self) -> int:
        self.stop_streaming()  # it wakes in RDATAC, where registers cannot be read
        return self._read(_ID, 1)[0]

    def check_id(self) -> None:
        found = self.read_id()
        if found & _ID_MASK != _ID_8_CHANNELS:
            raise DeviceError(
                f"{self.name} gave ID 0x{found:02X}, not an ADS1299's. Check its power, clock and wiring."
            )

    def configure(self, gain: int, source: str, lead_off_na: int, n_pins: int, on_head: int) -> None:
        """Both masks count from channel 1: `n_pins` sink the lead-off current, and `on_head` join the bias loop."""
        check_lead_off(lead_off_na)
        alternating = source in ("impedance", "reference")
        if alternating and not lead_off_na:
            raise DeviceError(f"the {source} input needs a current. Set lead_off_na to 6 or 24.")
        channel = GAINS.index(gain) << 4 | INPUTS[source]
        worn = 0xFF if source == "electrodes" or alternating else 0
        driven = worn if lead_off_na else 0
        lead_off = (_LEAD_OFF_24_NA if lead_off_na == 24 else 0) | (_LEAD_OFF_AT_31_HZ if alternating else 0)
        bias = worn & on_head
        self.stop_streaming()
        # CONFIG1-3, LOFF, CH1SET-CH8SET, BIAS_SENSP and N
        self._write(_CONFIG1, [_RATE_250_HZ, _TEST_SIGNAL_1_HZ, self._config3, lead_off] + [channel] * 8 + [bias] * 2)
        self.bias_leads = bias
        # An impedance is measured from one side alone, as the other side's would add to it.
        p_side = 0 if source == "reference" else driven
        n_side = 0 if source == "impedance" else driven & n_pins
        self._write(_LOFF_SENSP, [p_side, n_side, 0])
        self._write(_MISC1, [_SRB1_IS_REFERENCE, 0, _COMPARATORS_ON if driven and not alternating else 0])

    def start_streaming(self) -> None:
        self._exchange(bytearray((_RDATAC,)))

    def stop_streaming(self) -> None:
        self._exchange(bytearray((_SDATAC,)))

    def has_settings(self) -> bool:
        """While streaming, between two conversions. A chip that was reset streams on, with a good status word."""
        self._transfer(self._config3_message, self._config3_answer)
        return self._config3_answer[3] & ~_BIAS_STAT == self._config3

    def set_bias_leads(self, leads: int) -> None:
        """While streaming, between two conversions. `bias_leads` is -1 if the chip did not confirm it."""
        message, answer = self._bias_message, self._bias_answer
        message[3] = message[4] = leads
        self._transfer(message, answer)
        self.bias_leads = leads if answer[7] == answer[8] == leads else -1

    def _write(self, address: int, values: list[int]) -> None:
        self._exchange(bytearray([_WREG | address, len(values) - 1] + values))
        for offset, found in enumerate(self._read(address, len(values))):
            if address + offset == _CONFIG3:
                found &= ~_BIAS_STAT
            if found != values[offset]:
                raise DeviceError(
                    f"{self.name} register 0x{address + offset:02X} reads 0x{found:02X} "
                    f"after writing 0x{values[offset]:02X}. Check the SPI wiring."
                )

    def _read(self, address: int, count: int) -> bytearray:
        return self._exchange(bytearray([_RREG | address, count - 1] + [0] * count))[2:]

    def _exchange(self, message: bytearray) -> bytearray:
        self._transfer(message, message)
        return message

    def _transfer(self, message: bytearray, answer: bytearray) -> None:
        self.select(0)
        self._spi.write_readinto(message, answer)
        sleep_us(_FOUR_CLOCKS_US)
        self.select(1)
        sleep_us(_FOUR_CLOCKS_US)
