"""Where the firmware starts and ends. It imports little, so that the buffers are made in an unbroken heap."""

import gc
import io
import sys

import machine
import micropython

from eegfw.memory import Buffers

_CRASH_FILE = "crash.txt"


def run() -> None:
    """Serve until the host sends EXIT, then return to the REPL.

    After an error a recording restarts at once. Otherwise the REPL is open until the watchdog bites, which is how
    `pocketeeg flash` gets into a board whose firmware cannot start.
    """
    recorder = None
    try:
        buffers = Buffers()
        micropython.alloc_emergency_exception_buf(128)
        # Lowest first, as each import within another takes some 600 bytes of stack.
        import eegfw.settings  # noqa: F401, I001
        from eegfw.recorder import Recorder
        from eegfw.commands import Commands

        recorder = Recorder(buffers)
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
