"""Boots the firmware on the simulated board, and prints what happened as JSON when the power goes."""

import json

from board.runtime import Crash, PowerCut, PowerOff, Reset, real_sys  # isort: skip  (first: it may supply `micropython`)
from board.board import Board
from board.core import core


def _boot(source: str, board: Board) -> "Reset | None":
    """Run the firmware. Returns what then reset the board, if anything did."""
    try:
        try:
            exec(source, {"__name__": "__main__"})
        except Crash:
            core.unlock_all()
        core.advance(10_000_000_000)  # at the REPL, where nothing feeds a watchdog
    except Reset as reset:
        board.reset()
        for name in [name for name in real_sys.modules if name.startswith("eegfw")]:
            del real_sys.modules[name]
        return reset
    return None


def main(setup_path: str) -> None:
    with open(setup_path) as file:
        setup = json.load(file)
    with open(setup["firmware_dir"] + "/main.py") as file:
        source = file.read()
    board = Board(setup)
    real_sys.path.insert(0, setup["firmware_dir"])
    real_sys.modules.update(board.modules())
    ending, resets = "exit", 0
    try:
        while reset := _boot(source, board):
            if isinstance(reset, PowerCut):
                board.stay_dark()
            else:
                resets += 1
    except PowerOff:
        ending = "power off"
    finally:
        core.unlock_all()
        board.close()
        real_sys.modules["sys"] = real_sys
    report = {
        "ending": ending,
        "violations": core.violations,
        "virtual_s": core.now_ns / 1e9,
        "heap_bytes": board.heap_bytes,
        "resets": resets,
        "led": board.body.led_changes,
        "bias": board.front_ends.bias_changes,
        "speeds": board.speed_changes,
        "unplugged_s": board.worn_script.origin_ns / 1e9,
        "rtc": board.body.rtc.registers.hex(),
        "first_sample_s": board.first_sample_ns() / 1e9,
    }
    print(json.dumps(report))
