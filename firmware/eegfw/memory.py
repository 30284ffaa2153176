"""The large buffers, which are made before the rest of the firmware is imported.

The heap is never compacted, and imports leave it in small pieces. `pocketeeg flash` reads this file too.
"""

import gc
import os
from array import array

RING_SLOTS = 540  # 2.16 s
SLOT_BYTES = 50  # 16 codes and the lead-off mask
STORE_BYTES = 55 * 1024  # 4.5 s of frames
DETECTOR_WORDS = 3159

BUFFER_BYTES = RING_SLOTS * (SLOT_BYTES + 4) + STORE_BYTES + 4 * DETECTOR_WORDS
CODE_BYTES = 98 * 1024  # the modules, and the small objects that they make
WORKING_BYTES = 14 * 1024  # for a command, a settings file or a mount
NEEDED_BYTES = BUFFER_BYTES + CODE_BYTES + WORKING_BYTES


def shortage(board: str, free_bytes: int) -> "str | None":
    """Why this board cannot run the firmware, if it cannot."""
    if free_bytes >= NEEDED_BYTES:
        return None
    return (
        f"this {board} has {free_bytes // 1000} kB of memory free, and the firmware needs {NEEDED_BYTES // 1000}. "
        "Use a Pico or a Pico 2 with the stock MicroPython and no boot.py."
    )


class Buffers:
    def __init__(self) -> None:
        gc.collect()
        if complaint := shortage(os.uname().machine, gc.mem_free()):
            raise MemoryError(complaint)
        self.store = bytearray(STORE_BYTES)
        self.ring = bytearray(RING_SLOTS * SLOT_BYTES)
        self.detector = array("i", range(DETECTOR_WORDS))  # from a range, so that no second copy is made
        self.indices = array("i", range(RING_SLOTS))
