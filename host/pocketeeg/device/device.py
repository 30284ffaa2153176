"""A recorder on a serial port."""

import json
import random
import time
from datetime import datetime, timedelta
from typing import Any, Self

from pocketeeg.core.clock_changes import next_other_time
from pocketeeg.device.frames import MAX_PAYLOAD_BYTES, Frame, Kind
from pocketeeg.device.link import DeviceError, Link, LinkLost, find_port
from pocketeeg.device.messages import EPOCH, Message, Status, pack_other_time, parse

_RETRY_S = 0.5
_ANSWER_WITHIN_S = 5.0
_CARD_ANSWERS_WITHIN_S = 65.0  # counting a large card's free space can take most of a minute


class Device:
    """Connects to the recorder on `port`, or to the only one on USB. Closing leaves a recording running.

    Methods raise `DeviceError` when the recorder refuses or cannot be reached. Not for use from several threads.
    """

    _link_type = Link

    def __init__(self, port: str | None = None) -> None:
        self._link = self._link_type(port or find_port())
        self.port = self._link.port
        self._inbox: list[Message] = []
        self._command_number = random.getrandbits(29)
        try:
            self.identify()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._link.close()

    def identify(self) -> dict[str, Any]:
        """`product`, `firmware`, `board`, `serial`, `settings` and, since 0.3.0, `study` and `settings_fault`."""
        return dict(json.loads(self._command(Kind.IDENTIFY).payload))

    def configure(self, **settings: object) -> None:
        """Change settings until the next power-up: all of them or, if one is refused, none."""
        payload = json.dumps(settings).encode()
        if len(payload) > MAX_PAYLOAD_BYTES:
            raise DeviceError(f"the settings take {len(payload)} bytes; the limit is {MAX_PAYLOAD_BYTES}.")
        self._command(Kind.CONFIGURE, payload)

    def set_time(self, local_time: datetime | None = None) -> None:
        """Set the recorder's wall clock. By default to this computer's, with its zone's next two clock changes."""
        now = datetime.now().astimezone()
        time_ms = ((local_time or now).replace(tzinfo=None) - EPOCH) // timedelta(milliseconds=1)
        self._command(Kind.SET_TIME, time_ms.to_bytes(8, "little", signed=True))
        if not local_time and (other_time := next_other_time(now)):
            try:
                self._command(Kind.SET_OTHER_TIME, pack_other_time(other_time))
            except LinkLost:
                raise
            except DeviceError:
                pass  # firmware 0.1.0 does not know this command

    def start(self, **trial: object) -> Status:
        """Begin a session. Call `read` at least every 2 s from here on, or the stream will have gaps.

        With settings it is a trial: they hold for this session alone, which is not logged and ends after a minute.
        """
        return self._start(Kind.START, trial)

    def begin_study(self, subject: str, seconds: int) -> Status:
        """Like `start`, for a recording that carries the code `subject` and ends by itself after `seconds`."""
        return self._start(Kind.BEGIN_STUDY, {"subject": subject, "study_s": seconds})

    def stop(self) -> Status:
        """End the study. Its last samples may still be on their way: `read` until a Status says not recording."""
        return self._status_from(Kind.STOP)

    def status(self) -> Status:
        return self._status_from(Kind.GET_STATUS)

    def probe(self) -> dict[str, int]:
        """Each converter chip's ID register, by the chip's name. Refused while recording."""
        return dict(json.loads(self._command(Kind.PROBE).payload))

    def test_card(self) -> Status:
        """Write to the card and read it back; the status tells how that went. Refused while recording."""
        return self._status_from(Kind.TEST_CARD, within_s=_CARD_ANSWERS_WITHIN_S)

    def read_clock(self) -> dict[str, Any]:
        """`has_chip`, `had_time`, `chip_ms` and `now_ms`, as docs/protocol.md gives them. Takes up to a second."""
        return dict(json.loads(self._command(Kind.READ_CLOCK).payload))

    def read(self) -> list[Message]:
        """The Config, Samples, Spike, Mark and Status messages that have arrived; waits at most 20 ms for one."""
        if not self._inbox:
            self._receive()
        messages, self._inbox = self._inbox, []
        return messages

    def _start(self, kind: Kind, fields: dict[str, object]) -> Status:
        status = self._status_from(kind, json.dumps(fields).encode() if fields else b"")
        self._inbox = [message for message in self._inbox if message.session == status.session]
        return status

    def _status_from(self, kind: Kind, payload: bytes = b"", within_s: float = _ANSWER_WITHIN_S) -> Status:
        reply = self._command(kind, payload, within_s)
        index = int.from_bytes(reply.payload[:4], "little")
        status = parse(Frame(Kind.STATUS, reply.session, index, reply.payload[4:]))
        if not isinstance(status, Status):
            raise DeviceError(f"the recorder on {self.port} sent a status that we cannot read. Update its firmware.")
        return status

    def _command(self, kind: Kind, payload: bytes = b"", within_s: float = _ANSWER_WITHIN_S) -> Frame:
        """The reply, holding its body alone. The recorder acts only once on a repeated command."""
        self._command_number += 1
        for _ in range(round(within_s / _RETRY_S)):
            self._link.send(Frame(kind, 0, self._command_number, payload))
            retry_at_s = time.monotonic() + _RETRY_S
            while time.monotonic() < retry_at_s:
                for reply in self._receive():
                    if reply.sample_index == self._command_number and reply.payload[:1] == bytes([kind]):
                        if reply.payload[1:2] != b"\0":
                            raise DeviceError(f"the recorder says: {reply.payload[2:].decode(errors='replace')}")
                        return reply._replace(payload=reply.payload[2:])
        if version := self._link.decoder.foreign_version:
            raise DeviceError(f"the recorder on {self.port} uses frame version {version}. Update pocketeeg.")
        raise LinkLost(
            f"nothing answers on {self.port}. Check that it is the recorder and that its firmware is installed."
        )

    def _receive(self) -> list[Frame]:
        """File the messages, and return the replies."""
        frames = self._link.receive()
        self._inbox += [message for frame in frames if (message := parse(frame))]
        return [frame for frame in frames if frame.kind == Kind.REPLY]
