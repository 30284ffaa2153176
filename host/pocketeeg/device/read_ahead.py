"""A link that a thread of its own keeps reading, so that the port waits for neither the disk nor any listener."""

import queue
import threading

from pocketeeg.device.device import Device
from pocketeeg.device.frames import Frame
from pocketeeg.device.link import READ_TIMEOUT_S, Link


class ReadAheadLink(Link):
    """What has not been asked for waits in memory: 13 kB for each second."""

    def __init__(self, port: str) -> None:
        super().__init__(port)
        self._arrived: queue.SimpleQueue[list[Frame]] = queue.SimpleQueue()
        self._failure: Exception | None = None
        self._closing = threading.Event()
        self._sending = threading.Lock()
        self._thread = threading.Thread(target=self._read, name=f"reading {port}", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        super().close()

    def send(self, frame: Frame) -> None:
        with self._sending:
            super().send(frame)

    def receive(self) -> list[Frame]:
        """A lost link is reported only after all that came before it."""
        failure = self._failure
        try:
            frames = self._arrived.get(timeout=READ_TIMEOUT_S)
        except queue.Empty:
            if failure:
                raise failure from None
            return []
        for _ in range(self._arrived.qsize()):
            frames += self._arrived.get()
        return frames

    def _read(self) -> None:
        try:
            while not self._closing.is_set():
                if frames := super().receive():
                    self._arrived.put(frames)
        except Exception as error:
            self._failure = error


class ReadAheadDevice(Device):
    _link_type = ReadAheadLink
