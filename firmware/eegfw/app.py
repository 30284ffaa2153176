"""Where the firmware starts and ends. It imports little, so that the buffers are made in an unbroken heap."""

import gc
import io
import sys

import machine
import micropython

from eegfw.memory import Buffers
from eegfw.watchdog import Watchdog

_CRASH_FILE = "crash.txt"
# Each import within another takes some 600 bytes of stack.
_LOWEST_FIRST = "spike_kernels detector settings ads_front_end acquisition card card_log status recorder commands"


def run() -> None:
    """Serve until the host sends EXIT, then return to the REPL.

    After an error a recording restarts at once. Otherwise the REPL is open until the watchdog bites, which is how
    `pocketeeg flash` gets into a board whose firmware cannot start.
    """
    recorder = None
    watchdog = Watchdog()
    try:
        if watchdog.is_looping:
            watchdog.blink_loop_code()
        buffers = Buffers()
        micropython.alloc_emergency_exception_buf(128)
        from eegfw.usb_port import collect_garbage

        for name in _LOWEST_FIRST.split():
            __import__("eegfw." + name)
            collect_garbage()  # the next modules then fill the holes, and the rest of the heap stays in one piece
        from eegfw.commands import Commands
        from eegfw.recorder import Recorder

        recorder = Recorder(buffers, watchdog)
        commands = Commands(recorder)
        while not commands.exit_requested:
            recorder.poll()
            if recorder.link.has_command:
                commands.answer()
        recorder.shut_down()
    except Exception as error:
        _keep_traceback(error)
        if recorder and recorder.acquisition.running:
            try:
                recorder.salvage()
            finally:
                machine.reset()
        if not (recorder or watchdog.is_looping):  # what fails at start-up will fail again
            watchdog.blink_loop_code()
        raise
    finally:
        micropython.kbd_intr(3)


def _keep_traceback(error: Exception) -> None:
    """Unless it is there already: a board that keeps restarting must not wear out its flash."""
    gc.collect()
    text = io.StringIO()
    sys.print_exception(error, text)
    try:
        with open(_CRASH_FILE) as file:
            if file.read() == text.getvalue():
                return
    except OSError:
        pass
    try:
        with open(_CRASH_FILE, "w") as file:
            file.write(text.getvalue())
    except OSError:
        pass  # a full flash must not prevent the restart
