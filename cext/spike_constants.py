"""Writes spike_constants.h from the firmware's own constants: python cext/spike_constants.py"""

import re
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
HEADER = FOLDER / "spike_constants.h"
ORIGINAL = FOLDER.parent / "firmware" / "eegfw" / "spike_kernels.py"
_CONSTANT = re.compile(r"^(\w+) = const\((.*?)\)(?:  #.*)?$", re.MULTILINE)


def header_text() -> str:
    """The twin keeps its state in structures, so it needs only the measures' part of the firmware's layout."""
    values: dict[str, int] = {}
    for name, expression in _CONSTANT.findall(ORIGINAL.read_text()):
        values[name] = eval(expression, {}, values)
    names = list(values)
    wanted = {
        name: values[name] for name in [*names[names.index("_RING_STEPS") : names.index("SCALE")], "PEAK_SAMPLES_AGO"]
    }
    for name in names[names.index("_OWN") : names.index("_WAVE")]:
        wanted[name] = values[name] - values["_FEATURES"]
    wanted["FEATURES"] = values["_WAVE"] - values["_FEATURES"]
    members = "".join(f"    {name.lstrip('_')} = {value},\n" for name, value in wanted.items())
    return f"/* Made by {Path(__file__).name} from {ORIGINAL.name}, which explains them. */\nenum {{\n{members}}};\n"


if __name__ == "__main__":
    HEADER.write_text(header_text())
