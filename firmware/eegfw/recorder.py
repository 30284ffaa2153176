"""Sessions, and the main loop."""

import json
import os
from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const, heap_lock, heap_unlock

from eegfw import VERSION, controls, frames
from eegfw.acquisition import Acquisition
from eegfw.battery import Battery
from eegfw.card import READY, Card
from eegfw.card_log import CardLog
from eegfw.clock import Clock
from eegfw.errors import DeviceError
from eegfw.frame_store import FrameStore
from eegfw.frames import HEADER_BYTES, Frame
from eegfw.front_end import FrontEnd
from eegfw.front_ends import FrontEnds
from eegfw.link import Link
from eegfw.memory import Buffers
from eegfw.sampler import RATE_HZ
from eegfw.settings import Settings
from eegfw.settings_files import SettingsFiles
from eegfw.speed import Speed
from eegfw.status import Status
from eegfw.study import Study, random_id
from eegfw.usb_port import collect_garbage
from eegfw.watchdog import Watchdog

_PASS_MS = const(30)  # half a blink of the LED
_CONFIG_EVERY_S = const(2)
_RETRY_EVERY_S = const(5)
_SOUND_AFTER_S = const(60)  # restarts that are further apart are no loop
_TRIAL_SAMPLES = const(60 * 250)
_LAST_INDEX = const(0x3FFF0000)  # 49 days; from 2^30 on, the interrupt's integers would allocate
_MARK_BUTTON = const(1)
_MARK_BATTERY = const(2)


class Recorder:
    """While a study is open it records, or tries to."""

    def __init__(self, buffers: Buffers, watchdog: Watchdog) -> None:
        self._watchdog = watchdog
        self._button = controls.Button()
        self._gesture = controls.StopGesture(self._button, not watchdog.has_bitten)
        self._store = store = FrameStore(buffers.store)
        self.link = Link(store)
        self.clock = Clock()
        self.study = Study(self.clock)
        self.acquisition = Acquisition(buffers, store)
        self.speed = Speed(self.acquisition)
        self.card = Card(self._keep_up)
        self.files = SettingsFiles(self.card)
        self._log = CardLog(self.card, store)
        self._front_ends = FrontEnds()
        self._battery = Battery()
        self.status = Status(self.acquisition, self._battery, self.card, store, self.files, self.study, watchdog)
        self._led = controls.Led(self.status.blinks)
        self._mark = Frame(frames.MARK, 1)
        self._is_trial = self._press_waits = False
        self._retried_s = -_RETRY_EVERY_S

        self.card.mount()
        self.files.load()
        self._front_ends.powered(self.files.settings)
        watchdog.feed()
        self.clock.take_time_from_chip()  # while the converters wake
        if settings := self.study.restore(watchdog.has_bitten):
            self.files.apply(settings, "of the study")
        elif self.files.settings.autostart:
            self.study.open()

    def probe(self) -> "dict[str, int]":
        return self._wait_for_front_end(self.files.settings).probe()

    def start(self, request: bytes = b"") -> None:
        """For a host: begin the study of a BEGIN_STUDY `request`. With none, go on with one, or begin one."""
        study = self.study
        if not request and (study.subject or study.session):
            self._record()
            return
        # With no cell the cable is the power, and pulling it is how such a recording ends.
        study.open(request, outlasts_power=bool(request or self._battery.mv))
        try:
            self._record(needs_note=bool(request))
        except DeviceError:
            study.close()
            raise

    def start_trial(self, changes: bytes) -> None:
        settings = self.files.settings.copy()
        settings.update(changes)
        front_end = self._prepare(settings)
        self._is_trial = True
        self.acquisition.set_up(front_end, settings, random_id())
        self._store.clear_for_link()
        self.acquisition.start(self._describe(front_end, settings, {}))

    def stop(self, ends_study: bool = True) -> None:
        """End the session, if one is running. Unless that ends the study too, the study is paused."""
        if self.acquisition.running:
            self.acquisition.stop()
            self._store.append(self.status.frame())
        if self._store.logging:
            self._log.end(self.acquisition.next_index)
        self._front_ends.note_use()
        self._press_waits = False
        if ends_study:
            self.study.close()
        else:
            self.study.note_pause()

    def salvage(self) -> None:
        """After an error, before the restart: store what we hold. The study's note stays, so that it resumes."""
        try:
            self.acquisition.stop()
        finally:
            if self._store.logging:
                self._log.end(self.acquisition.next_index)

    def shut_down(self) -> None:
        self._front_ends.power_down()
        self._button.release()
        self._watchdog.stop()

    def poll(self) -> None:
        """One pass of the main loop, and a sleep unless work is waiting."""
        self._watchdog.feed()
        is_behind = self._move_data()
        if self.clock.tick():
            self._each_second()
        self._serve_wearer()
        if not self.acquisition.running:
            self._tend_idle()
        else:
            self.acquisition.watch_front_end()
            if self._store.logging and not is_behind and self._log.is_due():
                self._log.save(self.acquisition.next_index)
        if not (is_behind or self.link.has_command):
            sleep_ms(_PASS_MS)

    def _record(self, needs_note: bool = False) -> None:
        """Begin the open study's next session."""
        self.speed.hurry()  # until the card has been mounted
        settings, study = self.files.settings.copy(), self.study
        front_end = self._prepare(settings)
        facts = dict(study.facts, resumes=study.session) if study.session else study.facts
        session = random_id()
        self.clock.tick()
        if not study.note_session(session, settings.as_dict()) and needs_note:
            front_end.stop()
            raise DeviceError("its flash is full, so the study could not resume after a power cut. Remove files.")
        self.acquisition.set_up(front_end, settings, session)
        collect_garbage()
        config = self._describe(front_end, settings, facts)
        self._is_trial = False
        self._log.begin(session, facts["study"], config, settings.file_minutes)
        self._store.clear_for_link()
        self.acquisition.start(config)
        if self._press_waits:
            self._press_waits = False
            self._emit_mark(_MARK_BUTTON, 0)

    def _prepare(self, settings: Settings) -> FrontEnd:
        if self._battery.is_empty():
            raise DeviceError("the battery is empty. Charge it first.")
        front_end = self._wait_for_front_end(settings)
        self.status.start_failed = True
        try:
            front_end.prepare(settings)
        except DeviceError:
            front_end.stop()
            raise
        self.status.start_failed = False
        return front_end

    def _move_data(self) -> bool:
        # A function with over 11 words of locals gets them from the heap, by a search of some 300 us, unless the
        # heap is locked.
        heap_lock()
        try:
            is_behind = self.acquisition.make_whole_frames()
            self.link.listen()
            self.link.send()
        finally:
            heap_unlock()
        return is_behind

    def _keep_up(self) -> None:
        """The card's driver calls this from inside the file system, deep in the stack: only what cannot wait."""
        self._watchdog.feed()
        count = self.acquisition.overdue_frames()
        if count and self.acquisition.confirm_samples():
            for _ in range(count):
                self.acquisition.make_frame()

    def _wait_for_front_end(self, settings: Settings) -> FrontEnd:
        front_end = self._front_ends.powered(settings)
        while left_ms := front_end.ready_in_ms():
            sleep_ms(min(left_ms, 500))
            self._watchdog.feed()
        return front_end

    def _each_second(self) -> None:
        self._battery.measure()
        if self.clock.uptime_s >= _SOUND_AFTER_S:
            self._watchdog.forget_restarts()
        if self.study.left_s() == 0:
            self.stop()
        if self.acquisition.running:
            self._tend_session()
        elif self._battery.is_empty():
            self._front_ends.power_down()
        else:
            self._front_ends.power_down_if_unused()
        must_catch_up = self._store.logging and self.card.state != READY  # once the card is back
        self.speed.adapt(self._battery.is_empty(), must_catch_up or self._front_ends.needs_full_speed())

    def _tend_session(self) -> None:
        self._store.append(self.status.frame())
        if self.clock.uptime_s % _CONFIG_EVERY_S == 0:
            self.acquisition.emit_config()
        last_index = _TRIAL_SAMPLES if self._is_trial else _LAST_INDEX
        if self._battery.is_empty():
            self._emit_mark(_MARK_BATTERY, 0)
        if self._battery.is_empty() or self.acquisition.sampler.newest_index() > last_index:
            self.stop(ends_study=False)

    def _serve_wearer(self) -> None:
        was_pressed = self._button.poll()
        if self._gesture.is_complete(was_pressed):
            self.stop()
        elif was_pressed and not self._battery.is_empty():
            self._obey_press()
        if self._gesture.is_counting:
            self._led.show(controls.FLICKER)
        else:
            self._led.show(controls.BLINKING if self.acquisition.running else self.status.blinks())

    def _obey_press(self) -> None:
        self._led.acknowledge()
        if self.acquisition.running:
            self._emit_mark(_MARK_BUTTON, ticks_diff(ticks_ms(), self._button.down_ms))
        elif self.study.session or self.study.facts.get("pauses"):
            self._press_waits = True  # until the study has resumed
        elif not self.study.facts:
            self.card.mount()
            self.files.load()
            self.study.open()
            self._retried_s = -_RETRY_EVERY_S

    def _tend_idle(self) -> None:
        if self._battery.is_empty() or self.clock.uptime_s - self._retried_s < _RETRY_EVERY_S:
            return
        if self.study.facts and self._front_ends.powered(self.files.settings).ready_in_ms():
            return
        self._retried_s = self.clock.uptime_s
        if self.study.facts:
            try:
                self._record()
            except DeviceError:
                pass  # the LED and the status tell
        elif self.card.state != READY:
            self.card.test()

    def _describe(self, front_end: FrontEnd, settings: Settings, facts: "dict[str, object]") -> Frame:
        """The CONFIG of a session whose first sample is about to come."""
        config = settings.as_dict()
        config.update(facts)
        config.update({"rate_hz": RATE_HZ, "full_scale_uv": front_end.full_scale_uv(settings)})
        config.update({"firmware": VERSION, "board": os.uname().machine, "start_ms": self.clock.now_ms()})
        if any(self.clock.other_time):
            config["other_time"] = self.clock.other_time.hex()
        return frames.frame_holding(frames.CONFIG, json.dumps(config, separators=(",", ":")).encode())

    def _emit_mark(self, cause: int, ago_ms: int) -> None:
        index = self.acquisition.sampler.newest_index() - ago_ms * RATE_HZ // 1000
        self._mark.buffer[HEADER_BYTES] = cause
        self._store.append(self._mark.seal(self.acquisition.session, max(index, 0)))
