"""How the recorder stands, for the host and on the LED."""

from struct import calcsize, pack_into

import machine
from micropython import const

from eegfw import frames, sampler
from eegfw.acquisition import Acquisition
from eegfw.battery import Battery
from eegfw.card import READY, Card
from eegfw.card_log import KB_PER_MINUTE
from eegfw.controls import DARK, STEADY
from eegfw.frame_store import FrameStore
from eegfw.frames import HEADER_BYTES, Frame
from eegfw.settings_files import SettingsFiles
from eegfw.study import Study
from eegfw.watchdog import LOOP_BLINKS, Watchdog

_LAYOUT = "<BBIIIIIIHH"
_WORN_LAYOUT = "<HBIIB"
_WORN_AT = HEADER_BYTES + calcsize(_LAYOUT)

_FRONT_END = const(0x01)
_SETTINGS = const(0x02)
_CARD = const(0x04)
_BATTERY = const(0x08)
_LITTLE_ROOM = const(0x10)
_RESTARTING = const(0x20)

_BATTERY_BLINKS = const(5)
_FAULT_BLINKS = (
    (_RESTARTING, LOOP_BLINKS),
    (_FRONT_END, 3),
    (_CARD, 2),
    (_BATTERY, _BATTERY_BLINKS),
    (_LITTLE_ROOM, 2),
    (_SETTINGS, 4),
)
_LEAST_ROOM_MINUTES = const(60)  # for a study with no set end
_REFERENCE_LOOSE = const(2)


class Status:
    def __init__(
        self,
        acquisition: Acquisition,
        battery: Battery,
        card: Card,
        store: FrameStore,
        files: SettingsFiles,
        study: Study,
        watchdog: Watchdog,
    ) -> None:
        self._acquisition, self._battery, self._card, self._store = acquisition, battery, card, store
        self._files, self._study, self._watchdog = files, study, watchdog
        self._frame = Frame(frames.STATUS, calcsize(_LAYOUT) + calcsize(_WORN_LAYOUT))
        self.start_failed = False

    def faults(self) -> int:
        card, left_s = self._card, self._study.left_s()
        needed_minutes = _LEAST_ROOM_MINUTES if left_s is None else left_s // 60
        return (
            _FRONT_END * (self.start_failed or self._acquisition.front_end_failed)
            | _SETTINGS * bool(self._files.fault)
            | _CARD * (card.state > READY)
            | _BATTERY * self._battery.is_low()
            | _LITTLE_ROOM * (card.state == READY and card.free_kb // KB_PER_MINUTE < needed_minutes)
            | _RESTARTING * self._watchdog.is_looping
        )

    def blinks(self) -> int:
        """What most threatens the recording comes first."""
        acquisition, faults = self._acquisition, self.faults()
        if faults:
            if self._battery.is_empty():
                return _BATTERY_BLINKS
            for fault, blinks in _FAULT_BLINKS:
                if faults & fault:
                    return blinks
        if acquisition.running:
            return 7 if acquisition.reference[0] >= _REFERENCE_LOOSE else 6 if acquisition.lead_off else 1
        return DARK if self._study.facts else STEADY

    def frame(self) -> Frame:
        acquisition = self._acquisition
        state = acquisition.sampler.state
        interrupts = machine.disable_irq()  # the count and its time must be of one sample
        conversions = state[sampler.CONVERSIONS]
        elapsed_s = state[sampler.ELAPSED_S]
        elapsed_us = state[sampler.ELAPSED_US]
        machine.enable_irq(interrupts)
        buffer = self._frame.buffer
        pack_into(
            _LAYOUT,
            buffer,
            HEADER_BYTES,
            acquisition.running,
            self.faults(),
            elapsed_s,
            elapsed_us,
            state[sampler.MISSED],
            state[sampler.OVERRUNS],
            state[sampler.CORRUPT],
            acquisition.spikes,
            acquisition.spikes_last_minute,
            acquisition.lead_off,
        )
        minutes_left = self._card.free_kb // KB_PER_MINUTE
        frames_lost = self._store.card_frames_lost
        reference = min(acquisition.reference[0], _REFERENCE_LOOSE)
        pack_into(
            _WORN_LAYOUT, buffer, _WORN_AT, self._battery.mv, self._card.state, minutes_left, frames_lost, reference
        )
        return self._frame.seal(acquisition.session, conversions)
