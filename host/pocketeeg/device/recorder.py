"""Records from a device to a file, through pulled cables and restarts."""

import contextlib
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pocketeeg.core.clock_changes import OtherTime, next_other_time
from pocketeeg.device.device import Device
from pocketeeg.device.link import DeviceError, LinkLost
from pocketeeg.device.messages import Config, Message, Samples, Status
from pocketeeg.device.read_ahead import ReadAheadDevice
from pocketeeg.device.study import HOW_TO_STOP, describe_recording
from pocketeeg.device.timeline import Timeline

_SILENCE_S = 4.0  # a running recorder sends its status every second
_RECONNECT_EVERY_S = 0.2
_LAST_FRAMES_S = 1.0
_OVERDUE_S = 5.0


@dataclass
class Progress:
    """How a recording stands, for a status line and for the closing summary."""

    seconds: float = 0.0
    lost_samples: int = 0
    spikes: int = 0
    connected: bool = True
    joined: bool = False  # it was already recording, and is left so
    cut_short: bool = False
    restarts: int = 0
    status: Status | None = None
    joined_study: str | None = None  # in words


class Recorder:
    """Starts the device and stops it at the end or, if it is already recording, only listens."""

    def __init__(self, port: str | None, path: Path, seconds: float | None, settings: Mapping[str, object]) -> None:
        self.progress = Progress()
        self.stop_requested = threading.Event()
        self.listeners: list[Callable[[Message], None]] = []
        self.timeline: Timeline | None = None
        self._port, self._path, self._seconds, self._settings = port, path, seconds, dict(settings)
        self.serial: str | None = None
        self._session = 0
        self._early: list[Message] = []  # what came before its session's configuration
        self._ended = False
        self._began_s: dict[int, float] = {}  # each session's start on this computer's clock, in UTC
        self._other_time: OtherTime | None = None

    def run(self, on_progress: Callable[[Progress], None]) -> Progress:
        device: Device | None = self._connect()
        try:
            while device:
                try:
                    self._listen(device, on_progress)
                    break
                except LinkLost:
                    device.close()
                    device = None
                    device = self._reconnect(on_progress)
        finally:
            try:
                if device:
                    with device, contextlib.suppress(LinkLost):
                        self._leave(device)
            finally:
                if self.timeline:
                    self.timeline.close()
        if not self.timeline:
            raise DeviceError("no sample arrived, so nothing was recorded. Check the recorder.")
        return self.progress

    def _connect(self) -> Device:
        device = ReadAheadDevice(self._port)
        try:
            identity, status = device.identify(), device.status()
            has_subject = bool((identity.get("study") or {}).get("subject"))
            if self.serial is None:
                self.progress.joined = status.recording or has_subject
                self.progress.joined_study = describe_recording(device) if self.progress.joined else None
                differing = [name for name, value in self._settings.items() if identity["settings"].get(name) != value]
                if self.progress.joined and differing:
                    raise DeviceError(
                        f"it is already recording with another {differing[0]}, in {self.progress.joined_study}. "
                        f"Leave that option out. {HOW_TO_STOP}"
                    )
                self.serial, self._settings = identity["serial"], identity["settings"] | self._settings
            elif identity["serial"] != self.serial:
                raise LinkLost("another recorder is on the port")
            study_is_over = bool(self.timeline and self.timeline.subject) and not has_subject
            stopped_at_the_device = status.session == self._session != 0 or study_is_over
            if not (status.recording or stopped_at_the_device):
                if not has_subject:  # such a study is about to resume, and keeps its settings and its clock
                    device.configure(**self._settings)
                    device.set_time()
                    self._other_time = next_other_time(datetime.now().astimezone())
                status = device.start()
            self._began_s.setdefault(status.session, time.time() - status.elapsed_s)
            self._session = status.session
            self._ended = not status.recording
        except BaseException:
            device.close()
            raise
        return device

    def _reconnect(self, on_progress: Callable[[Progress], None]) -> Device | None:
        """Wait for the recorder, until told to stop or until the time asked for has passed."""
        self.progress.connected = False
        left_s = None if self._seconds is None else self._seconds - self.progress.seconds + _OVERDUE_S
        lost_at_s = time.monotonic()
        while not self.stop_requested.wait(_RECONNECT_EVERY_S):
            on_progress(self.progress)
            with contextlib.suppress(DeviceError):
                device = self._connect()
                self.progress.connected = True
                return device
            if left_s is not None and time.monotonic() - lost_at_s > left_s:
                self.progress.cut_short = True
                break
        return None

    def _listen(self, device: Device, on_progress: Callable[[Progress], None]) -> None:
        heard_s = time.monotonic()
        while not (self.stop_requested.is_set() or self._ended or (self.timeline and self.timeline.full)):
            if self._take(device.read()):
                heard_s = time.monotonic()
                on_progress(self.progress)
            elif time.monotonic() - heard_s > _SILENCE_S:
                raise LinkLost("the recorder fell silent")

    def _leave(self, device: Device) -> None:
        if not self.progress.joined:
            device.stop()
        elif not self._ended:
            return
        deadline_s = time.monotonic() + _LAST_FRAMES_S
        while (
            self.timeline and self.timeline.writer.healthy and not self.timeline.full and time.monotonic() < deadline_s
        ):
            self._take(device.read())
            if self.progress.status and not self.progress.status.recording:
                break

    def _take(self, messages: list[Message]) -> bool:
        """True if any was of our session."""
        heard = False
        for message in messages:
            if isinstance(message, Config) and message.settings.get("resumes") == self._session:
                self._session = message.session
            if message.session != self._session:
                continue
            heard = True
            if isinstance(message, Status):
                self.progress.status = message
                self._began_s.setdefault(message.session, time.time() - message.elapsed_s)
                self._ended |= not message.recording
            if self.timeline and self.timeline.config.session == self._session:
                self._deliver(self.timeline, message)
            else:
                self._hold(message)
        if self.timeline:
            writer = self.timeline.writer
            self.progress.seconds = writer.position / self.timeline.config.rate_hz
            self.progress.lost_samples, self.progress.spikes = writer.lost_samples, self.timeline.spike_count
        return heard

    def _hold(self, message: Message) -> None:
        """Keep a new session's messages until both its configuration and its first samples are here."""
        self._early = [held for held in self._early if held.session == self._session] + [message]
        config = next((held for held in self._early if isinstance(held, Config)), None)
        first = next((held for held in self._early if isinstance(held, Samples)), None)
        if not (config and first):
            return
        if self.timeline:
            self.progress.restarts += 1
            self.timeline.continue_with(config, self._time_between(self.timeline.config, config))
        else:
            limit = None if self._seconds is None else max(1, round(self._seconds * config.rate_hz))
            first_index = first.index if self.progress.joined else 0
            self.timeline = Timeline(self._path, config, first_index, limit, self._other_time)
        early, self._early = self._early, []
        for held in [config, *early]:
            self._deliver(self.timeline, held)

    def _time_between(self, last: Config, new: Config) -> float | None:
        """None after the watchdog, when the recorder's clock has run on. Else it may have been set to another hour."""
        if new.settings.get("resumes") or not {last.session, new.session} <= self._began_s.keys():
            return None
        return self._began_s[new.session] - self._began_s[last.session]

    def _deliver(self, timeline: Timeline, message: Message) -> None:
        timeline.add(message)
        for listener in self.listeners:
            listener(message)
