"""The host's commands and their replies."""

import gc
import json
import os
from binascii import hexlify

import machine

from eegfw import VERSION, frames
from eegfw.ds3231 import NOTE_BYTES
from eegfw.errors import DeviceError
from eegfw.frames import Frame
from eegfw.recorder import Recorder

_DONE = 0
_REFUSED = 1


class Commands:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._last_command: tuple[int, int, bytes] | None = None
        self._last_reply = Frame(frames.REPLY, 0)
        self.exit_requested = False

    def answer(self) -> None:
        """The command that the link holds."""
        recorder = self._recorder
        command = recorder.link.take_command()
        if command != self._last_command:  # a repeat means that our reply was lost: do not act twice
            kind, number, payload = command
            try:
                body = bytes((kind, _DONE)) + self._run(kind, payload)
            except DeviceError as error:
                body = bytes((kind, _REFUSED)) + str(error).encode()
            self._last_command = command
            self._last_reply = frames.frame_holding(frames.REPLY, body).seal(recorder.acquisition.session, number)
        recorder.link.reply(self._last_reply)

    def _run(self, kind: int, payload: bytes) -> bytes:
        recorder = self._recorder
        if kind == frames.IDENTIFY:
            identity = {
                "product": "pocketeeg",
                "firmware": VERSION,
                "board": os.uname().machine,
                "serial": hexlify(machine.unique_id()).decode(),
                "settings": recorder.settings.as_dict(),
            }
            return json.dumps(identity).encode()
        if kind == frames.MEASURE_HEAP:
            # Not part of IDENTIFY: a pause of 16 ms just after the port opens overflows the USB stack's queue.
            gc.collect()
            return gc.mem_free().to_bytes(4, "little")
        if recorder.acquisition.running and kind in (frames.CONFIGURE, frames.PROBE, frames.TEST_CARD):
            action = "settings cannot change" if kind == frames.CONFIGURE else "it cannot be checked"
            raise DeviceError(f"{action} during a recording. Stop it first.")
        if kind == frames.CONFIGURE:
            recorder.settings.update(payload)
            return b""
        if kind == frames.SET_TIME:
            time_ms = int.from_bytes(payload, "little")
            if len(payload) != 8 or not 946_684_800_000 <= time_ms < 3_629_145_600_000:
                raise DeviceError("the time must be 8 bytes, and within the years 2000 to 2084")
            recorder.clock.set(time_ms)
            return b""
        if kind == frames.SET_OTHER_TIME:
            if len(payload) != NOTE_BYTES:
                raise DeviceError("it takes 7 bytes")
            recorder.clock.set_other_time(payload)
            return b""
        if kind == frames.PROBE:
            return json.dumps(recorder.probe()).encode()
        if kind == frames.START:
            recorder.start(payload)
        elif kind == frames.STOP:
            recorder.stop()
        elif kind == frames.TEST_CARD:
            recorder.card.mount()
        elif kind == frames.EXIT:
            recorder.stop()
            self.exit_requested = True
        elif kind != frames.GET_STATUS:
            raise DeviceError(f"command 0x{kind:02X} is unknown to firmware {VERSION}. Update the firmware.")
        status = recorder.status.frame()
        return bytes(status.buffer[frames.INDEX_AT : status.size - 4])
