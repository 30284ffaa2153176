"""The supplies' limits and the power budget."""

from dataclasses import dataclass

from hardware.netlist import Board
from hardware.passives import quantity, tolerance

AVDD_V = (5 * 0.985, 5 * 1.015)  # TPS7A20: 1.5%
CELL_V = 3.7
EFFICIENCY = 0.85  # assumed, for both switching converters
USABLE = 0.8  # assumed: the share of a cell's rating that an aged one gives above 3.4 V

_BOOST_REFERENCE_V = (0.595 * 0.975, 0.595 * 1.025)

_PICO_BUSY = 0.3  # with no host, on the emulated Pico; its tests hold the firmware to this
_PICO_AWAKE_MA, _PICO_ASLEEP_MA = 30, 22  # its clocks run on while the processor sleeps
_PICO_MA = _PICO_BUSY * _PICO_AWAKE_MA + (1 - _PICO_BUSY) * _PICO_ASLEEP_MA
_PICO_SOURCE = (
    f"Awake {_PICO_BUSY:.0%} of the time (emulated); {_PICO_AWAKE_MA} mA awake and {_PICO_ASLEEP_MA} asleep (assumed)"
)


@dataclass(frozen=True)
class Load:
    name: str
    rail: str
    ma: float
    source: str


_DRAWS = (
    ("ADS1299", "AVDD", 7.14, "Datasheet, typical"),
    ("OPA376", "AVDD", 0.95, "Datasheet, maximum"),
    ("ADS1299", "3V3", 1.0, "Datasheet, typical"),
    ("ADuM4160", "3V3", 8.0, "Datasheet, maximum at full speed; less when unplugged"),
    ("SiT8008", "3V3", 4.5, "Assumed; the datasheet gives 3.5 at 1.8 V"),
    ("Pico", "3V3", _PICO_MA, _PICO_SOURCE),
    ("microSD", "3V3", 20.0, "Assumed mean; cards differ widely"),
    ("DS3231M", "3V3", 0.3, "Assumed"),
)


def boost_v(board: Board) -> tuple[float, float]:
    """Lowest and highest."""
    nets = board.of_kind("TPS61023")[0].nets
    (upper,), (lower,) = board.between("R", nets["6"], nets["1"]), board.between("R", nets["1"], "GND")
    ratio, error = quantity(upper.value) / quantity(lower.value), tolerance(upper.value) + tolerance(lower.value)
    return _BOOST_REFERENCE_V[0] * (1 + ratio * (1 - error)), _BOOST_REFERENCE_V[1] * (1 + ratio * (1 + error))


def loads(board: Board) -> list[Load]:
    found = []
    for kind, rail, ma, source in _DRAWS:
        count = len(board.of_kind(kind))
        found.append(Load(f"{count} x {kind}", rail, count * ma, source))
    return [
        *found,
        Load("Pull resistors, divider and LED", "3V3", 1.0, "Allowance; mostly PWDN's 10 kΩ and the divider"),
    ]


def rail_ma(board: Board, rail: str) -> float:
    return sum(load.ma for load in loads(board) if load.rail == rail)


def cell_ma(board: Board) -> float:
    milliwatts = rail_ma(board, "3V3") * 3.3 + rail_ma(board, "AVDD") * sum(boost_v(board)) / 2
    return milliwatts / EFFICIENCY / CELL_V
