"""What the netlist must satisfy. Pins go by their datasheet numbers, so the catalog's symbols are checked too."""

import re

from hardware.netlist import linked
from hardware.passives import quantity
from hardware.simulation import power
from tests.support import ROOT

# The Pico's header, by GPIO.
HEADER = dict(
    zip(range(23), (1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 21, 22, 24, 25, 26, 27, 29), strict=True)
)
HEADER |= {26: 31, 27: 32, 28: 34}
# The RP2040's pins, by GPIO.
PACKAGE = dict(enumerate((*range(2, 10), *range(11, 19), *range(27, 33), *range(34, 42))))

BOTH = ("U1", "U2")
ENDS = {
    "ADS_SCK": [(chip, 40) for chip in BOTH],
    "ADS_MOSI": [(chip, 34) for chip in BOTH],
    "ADS_MISO": [(chip, 43) for chip in BOTH],
    "ADS_START": [(chip, 38) for chip in BOTH],
    "ADS_RESET": [(chip, 36) for chip in BOTH],
    "ADS_PWDN": [("X1", 1)] + [(chip, 35) for chip in BOTH],
    "ADS_CS_A": [("U1", 39)],
    "ADS_CS_B": [("U2", 39)],
    "ADS_DRDY": [("U1", 47)],
    "CARD_SCK": [("J3", 5)],
    "CARD_MOSI": [("J3", 3)],
    "CARD_MISO": [("J3", 7)],
    "CARD_CS": [("J3", 2)],
    "RTC_SDA": [("U6", 7)],
    "RTC_SCL": [("U6", 8)],
    "BUTTON": [("SW2", 1)],
    "LED": [],
    "BATTERY_ADC": [],
}


def constants(path):
    found = re.findall(r"^(\w+) = (?:const\()?([\d_.]+)", (ROOT / path).read_text(), re.MULTILINE)
    return {name: float(number) for name, number in found}


def firmware_gpios():
    numbers = constants("firmware/eegfw/pins.py")
    return {name: int(gpio) for name, gpio in numbers.items() if not name.endswith(("_SPI", "_I2C"))}


def at(board, ref, pin):
    return board.parts[ref].nets.get(str(pin))


def chips_on(board, net):
    passive = ("R", "C", "Tantalum", "TestPoint", "NetTie")
    return {(ref, int(pin)) for ref, pin in board.pins_on(net) if board.parts[ref].kind not in passive}


def sizes(board, kind, one, other):
    return [quantity(part.value) for part in board.between(kind, one, other)] if one else []


def pin_map(board, gpios=None):
    gpios = {name: gpio for name, gpio in (gpios or firmware_gpios()).items() if not name.startswith("MUX_")}
    assert set(gpios) == set(ENDS)
    nets = {name: at(board, "U9", PACKAGE[gpio]) for name, gpio in gpios.items()}
    for name, gpio in gpios.items():
        assert nets[name] == name
        assert chips_on(board, name) == {("U9", PACKAGE[gpio]), *ENDS[name]}, name
    assert not [gpio for gpio, pin in PACKAGE.items() if at(board, "U9", pin) and gpio not in gpios.values()]
    for name in ("ADS_CS_A", "ADS_CS_B", "CARD_CS", "RTC_SDA", "RTC_SCL"):
        assert sizes(board, "R", name, "3V3"), f"{name} needs a pull-up"
    assert at(board, "SW2", 2) == at(board, "D1", 1) == "GND"
    assert sizes(board, "R", at(board, "D1", 2), "LED")
    assert sizes(board, "R", "BATTERY_ADC", "VSYS") == sizes(board, "R", "BATTERY_ADC", "GND") != []


def processor(board):
    """What the stock Pico image takes for granted: a 12 MHz crystal, a quad flash, and the core's own regulator."""
    net = {pin: at(board, "U9", pin) for pin in range(1, 58)}
    assert {net[pin] for pin in (1, 10, 22, 33, 42, 43, 44, 48, 49)} == {at(board, "U10", 8)} == {"3V3"}
    assert net[19] == net[57] == at(board, "U10", 4) == "GND"
    assert chips_on(board, net[45]) == {("U9", 45), ("U9", 23), ("U9", 50)}
    assert 1e-6 in sizes(board, "C", net[45], "GND")
    for pin, flash_pin in {56: 1, 55: 2, 54: 3, 53: 5, 52: 6, 51: 7}.items():
        assert chips_on(board, net[pin]) == {("U9", pin), ("U10", flash_pin)}
    assert board.parts["Y1"].value == "12 MHz"
    assert at(board, "Y1", 1) == net[20]
    assert sizes(board, "R", net[21], at(board, "Y1", 3)) == [1e3]
    assert sizes(board, "R", net[56], at(board, "JP1", 1)) == [1e3], "BOOTSEL must not short the select"
    assert at(board, "JP2", 1) == net[26]
    assert at(board, "JP1", 2) == at(board, "JP2", 2) == "GND"
    assert {net[24], net[25]} <= {pad.nets["1"] for pad in board.of_kind("TestPoint")}


def converters(board):
    """SBAS499C, sections 6, 10.1.1 and 11. The serial pins are the pin map's."""
    for index, chip in enumerate(BOTH):
        net = {pin: at(board, chip, pin) for pin in range(1, 65)}
        assert net[1] == ("AVDD", at(board, "U3", 3))[index], "IN8N of the second chip senses the reference"
        assert board.between("NetTie", str(net[54]), "AVDD")
        assert board.between("NetTie", str(net[53]), "GND")
        assert sizes(board, "C", net[54], net[53]) == [1e-6]
        for expected, pins in {
            "AVDD": (19, 21, 22, 56, 59, *range(3, 16, 2)),  # with the unused N inputs
            "GND": (20, 23, 32, 57, 58, 33, 49, 51, 25, 31, 41, 60, 62),
            "3V3": (48, 50),
            None: (18, 27, 29, 64),
        }.items():
            assert [pin for pin in pins if net[pin] != expected] == [], f"{chip}: should be on {expected}"
        for pin in (24, 26, 28, 30, 55, 42, 44, 45, 46, 52):
            assert chips_on(board, net[pin]) == {(chip, pin)}
        for pin, farads in {26: [1e-6], 30: [1e-6], 55: [100 * 1e-9, 1e-6]}.items():
            assert sizes(board, "C", net[pin], "GND") == farads
        assert sum(sizes(board, "C", net[24], "GND")) >= 10e-6
        vcap1 = [(quantity(part.value), part.nets["2"]) for part in board.between("Tantalum", net[28], "GND")]
        assert vcap1 == [(quantity("100u"), "GND")]
        for pin in (42, 44, 45, 46, 52):  # the GPIOs, and CLKSEL for an external clock
            assert min(sizes(board, "R", net[pin], "GND"), default=0) >= 10e3
        assert sizes(board, "R", net[37], at(board, "X1", 3))
        assert sizes(board, "R", net[17], at(board, "U3", 1))
        for channel in range(8):
            assert board.series_from(board.leads()[8 * index + channel + 1])[1] == net[16 - 2 * channel]
    assert board.parts["X1"].value == "2.048 MHz"
    assert board.series_from(board.leads()[17])[1] == at(board, "U3", 3)
    assert at(board, "U3", 4) == at(board, "U3", 1)
    assert board.series_from(board.leads()[18])[1] == at(board, "U1", 63)
    assert at(board, "U2", 63) is None
    assert at(board, "U1", 61) == at(board, "U2", 61)
    assert sizes(board, "R", at(board, "U1", 61), at(board, "U1", 63))
    assert sizes(board, "R", at(board, "U2", 47), "3V3")
    for rail, pins in (("AVDD", 8), ("3V3", 4)):
        farads = sizes(board, "C", rail, "GND")
        assert farads.count(1e-6) >= pins
        assert farads.count(quantity("10u")) >= 2


def joined_to(board, net):
    """Every net that any part, even a capacitor, links to this one. The isolator counts as two parts."""
    groups = [set(part.nets.values()) for part in board.parts.values() if part.ref != "U7"]
    groups += [{at(board, "U7", pin) for pin in side} for side in (range(1, 9), range(9, 17))]
    return linked({net}, groups)


def barrier(board):
    host = set().union(*(joined_to(board, net) for net in board.parts["J4"].nets.values()))
    worn = joined_to(board, at(board, "J1", 1))
    assert board.parts["U7"].kind == "ADuM4160"
    assert not host & worn
    assert {at(board, "U7", pin) for pin in range(1, 9)} <= host


def usb_pair(board):
    """D+ stays D+, through a series resistor at each of the three transceivers' ends."""
    for socket_pins, host_pin, worn_pin, processor_pin in ((("A6", "B6"), 7, 10, 47), (("A7", "B7"), 6, 11, 46)):
        for pin in socket_pins:
            assert sizes(board, "R", at(board, "J4", pin), at(board, "U7", host_pin)) == [24]
        resistors, end = board.series_from(at(board, "U7", worn_pin))
        assert ([quantity(part.value) for part in resistors], end) == ([24, 27], at(board, "U9", processor_pin))
    for pin in ("A5", "B5"):
        assert sizes(board, "R", at(board, "J4", pin), "HOST_GND") == [quantity("5.1k")], "or a C port gives no power"


def no_way_to_charge(board):
    """Only J4 takes a cable, and `barrier` cuts that off. The cell's plug is the only other way in for power."""
    connectors = sorted(part.kind for part in board.parts.values() if part.footprint.startswith("Connector"))
    assert connectors == ["Cell", "Leads10", "Leads8", "USB", "microSD"]
    assert chips_on(board, at(board, "J5", 1)) == {("J5", 1), ("F1", 1)}


def protected_leads(board):
    clamped = {net for clamp in board.of_kind("TPD4E1B06") if clamp.nets["3"] == "GND" for net in clamp.nets.values()}
    assert len(board.leads()) == 18
    for net in board.leads().values():
        assert net in clamped
        assert len(board.series_from(net)[0]) == 2, net


def series_resistance(board):
    subtracted = constants("host/pocketeeg/device/impedances.py")["SERIES_KOHM"] * 1000
    modelled = constants("host/pocketeeg/sim/board/ads1299_analog.py")["_SERIES_OHM"]
    for pin in range(1, 17):
        ohms = round(sum(quantity(part.value) for part in board.series_from(board.leads()[pin])[0]))
        assert ohms == subtracted == modelled


def supplies(board):
    assert at(board, "U5", 3) == at(board, "U11", 5) == "3V3", "AVDD must come up after DVDD"
    assert at(board, "U4", 6) == at(board, "U11", 1) == at(board, "Q2", 3) == "VSYS"
    assert at(board, "U5", 5) == "AVDD"
    assert power.boost_v(board)[1] < 5.5, "with the regulator shorted, this must not pass the ADS1299's maximum"
    assert power.headroom_v(board) > 0.2
    assert sizes(board, "R", "ADS_PWDN", "GND"), "the converters and their clock must start off"


ALL = (
    pin_map,
    processor,
    converters,
    barrier,
    usb_pair,
    no_way_to_charge,
    protected_leads,
    series_resistance,
    supplies,
)
