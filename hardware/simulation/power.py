"""The supplies' limits and the power budget."""

from dataclasses import dataclass

from hardware.catalog import STOCK_CELLS_MAH
from hardware.netlist import Board
from hardware.passives import quantity, tolerance

AVDD_V = (5 * 0.985, 5 * 1.015)  # TPS7A20: 1.5%
CELL_V, FULL_CELL_V = 3.7, 4.25
BOOST_EFFICIENCY = 0.7  # assumed: switching at a fixed rate wastes much of so light a load
USABLE = 0.9  # assumed: the share of a new cell's rating that it gives above 3.4 V
NEEDED_HOURS = 24 * 1.2

_BOOST_REFERENCE_V = (1.238 * 0.99, 1.238 * 1.01)  # TPS61085; the 1% is assumed
_DROPOUT_OHM = 0.145 / 0.3  # TPS7A20

_PROCESSOR_BUSY = 0.3  # at 125 MHz with no host, on the emulated Pico; the firmware's 64 MHz should draw less
_AWAKE_MA, _ASLEEP_MA = 30, 22  # its clocks run on while the processor sleeps
_PROCESSOR_MA = _PROCESSOR_BUSY * _AWAKE_MA + (1 - _PROCESSOR_BUSY) * _ASLEEP_MA
_PROCESSOR_SOURCE = (
    f"Awake {_PROCESSOR_BUSY:.0%} of the time (emulated); {_AWAKE_MA} mA awake and {_ASLEEP_MA} asleep, "
    "with its flash (assumed)"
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
    ("RP2040", "3V3", _PROCESSOR_MA, _PROCESSOR_SOURCE),
    ("microSD", "3V3", 20.0, "Assumed mean; cards differ widely"),
    ("DS3231M", "3V3", 0.3, "Assumed"),
)


def boost_v(board: Board) -> tuple[float, float]:
    """Lowest and highest."""
    feedback = board.of_kind("TPS61085")[0].nets["2"]
    (upper,), (lower,) = board.between("R", "BOOST", feedback), board.between("R", feedback, "GND")
    ratio, error = quantity(upper.value) / quantity(lower.value), tolerance(upper.value) + tolerance(lower.value)
    return _BOOST_REFERENCE_V[0] * (1 + ratio * (1 - error)), _BOOST_REFERENCE_V[1] * (1 + ratio * (1 + error))


def headroom_v(board: Board) -> float:
    """What the 5 V regulator has left above its dropout, with every tolerance against it."""
    (ripple_filter,) = board.between("R", "BOOST", board.of_kind("TPS7A2050")[0].nets["1"])
    lost_v = (quantity(ripple_filter.value) + _DROPOUT_OHM) * rail_ma(board, "AVDD") / 1000
    return boost_v(board)[0] - lost_v - AVDD_V[1]


def loads(board: Board) -> list[Load]:
    found = []
    for kind, rail, ma, source in _DRAWS:
        count = len(board.of_kind(kind))
        found.append(Load(f"{count} x {kind}", rail, count * ma, source))
    return [*found, Load("Pull resistors, dividers and LED", "3V3", 1.0, "Allowance")]


def rail_ma(board: Board, rail: str) -> float:
    return sum(load.ma for load in loads(board) if load.rail == rail)


def cell_ma(board: Board) -> float:
    boost_mw = rail_ma(board, "AVDD") * sum(boost_v(board)) / 2
    return rail_ma(board, "3V3") + boost_mw / BOOST_EFFICIENCY / CELL_V


def hours(board: Board, rating_mah: int) -> float:
    return rating_mah * USABLE / cell_ma(board)


def smallest_cell_mah(board: Board) -> int:
    return min(rating_mah for rating_mah in STOCK_CELLS_MAH if hours(board, rating_mah) >= NEEDED_HOURS)
