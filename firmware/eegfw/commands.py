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
from eegfw.usb_port import collect_garbage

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
        recorder.speed.hurry()
        collect_garbage()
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
        self._refuse_if_in_the_way(kind, payload)
        if kind == frames.IDENTIFY:
            return self._identity()
        if kind == frames.MEASURE_HEAP:
            return gc.mem_free().to_bytes(4, "little")
        if kind == frames.CONFIGURE:
            recorder.files.settings.update(payload)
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
        if kind == frames.READ_CLOCK:
            return json.dumps(recorder.clock.compare_with_chip()).encode()
        if kind == frames.PROBE:
            return json.dumps(recorder.probe()).encode()
        if kind == frames.START and payload:
            recorder.start_trial(payload)
        elif kind == frames.START:
            recorder.start()
        elif kind == frames.BEGIN_STUDY:
            recorder.start(payload or b"{}")
        elif kind in (frames.STOP, frames.EXIT):
            recorder.stop()
            self.exit_requested = kind == frames.EXIT
        elif kind == frames.TEST_CARD:
            recorder.card.test()
            recorder.files.load(keep_changes=True)
        elif kind != frames.GET_STATUS:
            raise DeviceError(f"command 0x{kind:02X} is unknown to firmware {VERSION}. Update the firmware.")
        status = recorder.status.frame()
        return bytes(status.buffer[frames.INDEX_AT : status.size - 4])

    def _refuse_if_in_the_way(self, kind: int, payload: bytes) -> None:
        """A subject's study keeps its settings and its clock to the end, even while it waits for a fresh cell."""
        is_running, subject = self._recorder.acquisition.running, self._recorder.study.subject
        is_start = kind in (frames.START, frames.BEGIN_STUDY)
        needs_idle = is_start or kind in (frames.CONFIGURE, frames.PROBE, frames.TEST_CARD)
        only_resumes = kind == frames.START and not (payload or is_running)
        if subject and (needs_idle or kind in (frames.SET_TIME, frames.SET_OTHER_TIME)) and not only_resumes:
            raise DeviceError(f"it is already recording the study of {subject}. End that with `pocketeeg stop`.")
        if is_running and is_start:
            raise DeviceError("it is already recording")
        if is_running and needs_idle:
            action = "settings cannot change" if kind == frames.CONFIGURE else "it cannot be checked"
            raise DeviceError(f"{action} during a recording. Stop it first.")

    def _identity(self) -> bytes:
        files, study = self._recorder.files, self._recorder.study
        identity = {
            "product": "pocketeeg",
            "firmware": VERSION,
            "board": os.uname().machine,
            "serial": hexlify(machine.unique_id()).decode(),
            "settings": files.settings.as_dict(),
            "settings_fault": files.fault,
            "study": dict(study.facts, left_s=study.left_s()) if study.facts else None,
        }
        return json.dumps(identity, separators=(",", ":")).encode()
