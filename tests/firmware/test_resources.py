"""Guards on the heap and the stack that need no Pico image. tests/pico/test_budget.py measures the real things."""

import ast
import json
import re
import runpy
import shutil
from array import array
from unittest.mock import MagicMock

import pytest

from pocketeeg import PocketEEGError
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.device.firmware_build import compile_package
from pocketeeg.sim.simulator import Simulator
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.cards import format_card, wear
from tests.thumb import Pico

MEMORY = runpy.run_path(str(FIRMWARE_DIR / "eegfw/memory.py"))
# As measured on the stock 1.25.0 image:
HEAP_BYTES = 236_900
HEAP_BYTES_PER_MPY_BYTE = 1.30
DEEPEST_CALLS = 13  # Python calls, which with FatFs and the interrupt make up the stack's 6,000 bytes
DEEPEST_INTERRUPT_CALLS = 2


def test_the_code_and_the_buffers_leave_40_kb_of_the_heap():
    files = compile_package("armv6m")
    del files["eegfw/mux_front_end.mpy"]  # imported only where there is one
    code_bytes = HEAP_BYTES_PER_MPY_BYTE * sum(map(len, files.values()))
    assert code_bytes <= MEMORY["CODE_BYTES"]
    assert HEAP_BYTES - MEMORY["BUFFER_BYTES"] - code_bytes >= 40_000


class Reserved(BaseException):
    pass


def test_the_buffers_are_made_before_any_large_module_is_imported():
    def mem_free():
        raise Reserved(sorted(pico._modules))

    pico = Pico(count=False, stand_ins={name: MagicMock(mem_free=mem_free) for name in ("gc", "machine", "os", "time")})
    with pytest.raises(Reserved) as moment:
        pico.module("eegfw.app").run()
    assert moment.value.args[0] == ["eegfw", "eegfw.app", "eegfw.memory", "eegfw.pins", "eegfw.watchdog"]


def test_every_buffer_over_8_kb_is_one_of_those(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parts = {name: MagicMock() for name in ("gc", "machine", "os", "select", "sys", "time", "vfs")}
    parts["gc"].mem_free.return_value = HEAP_BYTES
    parts["time"].ticks_ms.return_value = parts["time"].ticks_diff.return_value = 0
    parts["machine"].I2C().readfrom_mem.side_effect = OSError
    parts["machine"].ADC().read_u16.return_value = 0
    parts["machine"].SPI().readinto.side_effect = lambda buffer, _fill: buffer.__setitem__(0, 0xFF)
    pico = Pico(count=False, stand_ins=parts)
    buffers = pico.module("eegfw.memory").Buffers()
    large, seen, waiting = (
        set(),
        set(),
        [pico.module("eegfw.recorder").Recorder(buffers, MagicMock()), *pico._modules.values()],
    )
    while waiting:
        thing = waiting.pop()
        if id(thing) in seen:
            continue
        seen.add(id(thing))
        if isinstance(thing, bytes | bytearray | array) and memoryview(thing).nbytes > 8192:
            large.add(id(thing))
        elif isinstance(thing, list | tuple):
            waiting += thing
        elif "eegfw" in type(thing).__module__ or thing in pico._modules.values():
            waiting += vars(thing).values()
    assert large == {id(buffers.store), id(buffers.ring), id(buffers.detector)}


def test_a_board_with_too_little_memory_says_so():
    simulator = Simulator(script=[(None, "heap_free_bytes", 190_000)])
    with pytest.raises(PocketEEGError, match=r"this simulator .* has 190 kB of memory free"), simulator:
        simulator.wait()


# It must not allocate, so its lists are made at full length. Index 0 is the main loop, and 1 the interrupt.
TRACER = """
import json
calls, deepest, depths = [[""] * 40, [""] * 40], [[""] * 40, [""] * 40], [0, 0]
called_back = [""] * 40

def enter(name):
    side = int(depths[1] > 0 or name in ("_on_sample", "_on_edge"))
    depth = depths[side]
    calls[side][depth] = name
    depths[side] += 1
    if not deepest[side][depth]:
        for at in range(depth + 1):
            deepest[side][at] = calls[side][at]
    if not side and calls[0][depth - 1] == "_keep_up" and name not in called_back:
        called_back[called_back.index("")] = name

def leave():
    depths[int(depths[1] > 0)] -= 1

def save():
    with open(%r, "w") as file:
        file.write(json.dumps([[name for name in names if name] for names in deepest + [called_back]]))
"""
BRACKETED_VALUES = re.compile(r"^( *[\w.]+(?:, [\w.]+)+ = )\(((?!.* (?:for|if) ).*)\)$", re.MULTILINE)


def traced_firmware(folder, log):
    """A copy in which every function but the viper ones notes how deep it was called."""
    firmware = shutil.copytree(FIRMWARE_DIR, folder / "firmware")
    for path in (firmware / "eegfw").glob("*.py"):
        tree = ast.parse(path.read_text())
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and not node.decorator_list:
                ending = "tracer.leave()" + ("; tracer.save()" if node.name == "_clear" else "")
                (entry, wrapper) = ast.parse(f"tracer.enter({node.name!r})\ntry: pass\nfinally: {ending}").body
                wrapper.body, node.body = node.body, [entry, wrapper]
        # MicroPython assigns to several names without allocating only if the values have no brackets round them.
        source = BRACKETED_VALUES.sub(r"\1\2", ast.unparse(tree))
        path.write_text("import tracer\n" + source)
    (firmware / "tracer.py").write_text(TRACER % str(log))
    return firmware


def test_the_depth_of_calls_and_that_the_file_system_calls_back_only_for_the_ring(tmp_path):
    script = [(at_s + 8, "stall_card_ms", 500) for at_s in (0, 0.5, 1, 1.5, 2, 2.5, 3)]
    script += [(13, "pull_card", None), (15, "insert_card", None), (16, "loosen_lead", 3)]
    firmware = traced_firmware(tmp_path, tmp_path / "calls")
    wear(
        tmp_path,
        22,
        format_card(tmp_path / "card.img"),
        recording=synthetic_eeg(),
        script=script,
        firmware_dir=firmware,
    )
    main, interrupt, called_back = json.loads((tmp_path / "calls").read_text())
    print(main, interrupt)
    assert called_back == ["overdue_frames", "confirm_samples", "make_frame"]
    assert len(main) <= DEEPEST_CALLS, main
    assert len(interrupt) <= DEEPEST_INTERRUPT_CALLS, interrupt
