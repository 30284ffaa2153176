"""One recording session: ring -> detector -> frames."""

from time import ticks_diff, ticks_ms

import micropython
from micropython import const

from eegfw import frames
from eegfw.detector import Detector
from eegfw.errors import DeviceError
from eegfw.frame_store import FrameStore
from eegfw.frames import HEADER_BYTES, Frame
from eegfw.front_end import FrontEnd
from eegfw.memory import Buffers
from eegfw.sampler import HEAD, TAIL, Sampler
from eegfw.settings import Settings

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from eegfw.viper import ptr8, ptr32

_FRAME_SAMPLES = const(20)
_SAMPLE_BYTES = const(48)
_MASK_BYTES = const(2)
_MASK_AT = const(14)
_BACKLOG_SAMPLES = const(140)  # the ring then still has room for the longest wait within one sector, 1.6 s
_LAST_RESORT_SAMPLES = const(480)  # while each new frame would push an unsaved one out of the store
_FRAMES_PER_PASS = const(3)  # so that a backlog does not keep the link and commands waiting
_SILENCE_MS = const(500)
_MINUTE_SAMPLES = const(60 * 250)
_CONTACT_FRAMES = const(25)  # a lead rejoins the bias loop after one to two spans of this many, 2 to 4 s
_ALL_LEADS = const(0xFFFF)


@micropython.viper
def gather(frame: ptr8, ring: ptr8, indices: ptr32, slots: int, slot: int, limit: int, ecg_mask: int) -> int:
    """Copy samples from `slot` on into a frame, up to `limit` or a gap, and join their masks. Returns their count.

    In the ring the channels of `ecg_mask` are then marked as loose, which keeps them from the detector.
    """
    first_index = indices[slot]
    loose = 0
    count = 0
    write = _MASK_AT + _MASK_BYTES
    while count < limit and indices[slot] == first_index + count:
        read = slot * (_SAMPLE_BYTES + _MASK_BYTES)
        end = read + _SAMPLE_BYTES
        while read < end:
            frame[write] = ring[read]
            read += 1
            write += 1
        loose |= ring[end] | ring[end + 1] << 8
        ring[end] = ring[end] | ecg_mask
        ring[end + 1] = ring[end + 1] | ecg_mask >> 8
        count += 1
        slot = slot + 1 if slot + 1 < slots else 0
    frame[_MASK_AT] = loose
    frame[_MASK_AT + 1] = loose >> 8
    return count


class Acquisition:
    def __init__(self, buffers: Buffers, store: FrameStore) -> None:
        self._store = store
        self.sampler = Sampler(buffers.ring, buffers.indices)
        self._detector = Detector(buffers.detector)
        self._samples = Frame(frames.SAMPLES, _MASK_BYTES + _FRAME_SAMPLES * _SAMPLE_BYTES)
        self._spike = Frame(frames.SPIKE, 6)
        self.reference = FrontEnd.reference
        self.running = False
        self.session = self._ecg_mask = 0
        self._detecting = True
        self._clear_counts()

    def _clear_counts(self) -> None:
        self.next_index = 0
        self.lead_off = 0
        self.spikes = self.spikes_last_minute = 0
        self.front_end_failed = self._reviving = self._lost_settings = False
        self._minute = self._spikes_before_minute = self._heard_head = 0
        self._loose_now = self._loose_before = self._contact_frames = 0

    def set_up(self, front_end: FrontEnd, settings: Settings, session: int) -> None:
        """All that takes time before `start`. The front end must be prepared."""
        self._front_end = front_end
        self.reference = front_end.reference
        self._settings = settings
        self.session = session
        self._clear_counts()
        self._ecg_mask = settings.ecg_mask()
        self._detecting = settings.input == "electrodes"
        full_scale_uv = front_end.full_scale_uv(settings)
        self._detector.configure(
            full_scale_uv, settings.mains_hz, settings.sensitivity, settings.labels, self._ecg_mask
        )

    def start(self, config: Frame) -> None:
        self._config = config
        self.emit_config()
        self.sampler.reset()
        self.sampler.start(self._front_end)
        self._heard_ms = ticks_ms()
        self.running = True

    def stop(self) -> None:
        self._stop_front_end()
        self.running = self._reviving = False

    def emit_config(self) -> None:
        self._store.append(self._config.seal(self.session, self.next_index))

    def watch_front_end(self) -> None:
        sampler = self.sampler
        if self._reviving:
            self._resume_front_end()
        elif self._lost_settings:
            self._cycle_front_end()
        elif sampler.state[HEAD] != self._heard_head or sampler.waiting() >= _FRAME_SAMPLES:
            self._heard_head = sampler.state[HEAD]
            self._heard_ms = ticks_ms()
            self.front_end_failed = False
        elif ticks_diff(ticks_ms(), self._heard_ms) > _SILENCE_MS:
            self._cycle_front_end()

    def make_whole_frames(self) -> bool:
        """True if there may be more to make at once."""
        count = min(self.sampler.waiting() // _FRAME_SAMPLES, _FRAMES_PER_PASS)
        if not (count and self.confirm_samples()):
            return False
        for _ in range(count):
            self.make_frame()
            self._update_bias()
        return count == _FRAMES_PER_PASS

    def overdue_frames(self) -> int:
        """How many must be made even while the card is written."""
        backlog = _LAST_RESORT_SAMPLES if self._store.is_nearly_full() else _BACKLOG_SAMPLES
        return max(0, self.sampler.waiting() - backlog + _FRAME_SAMPLES - 1) // _FRAME_SAMPLES

    def confirm_samples(self) -> bool:
        """Whether the samples that wait now may go into frames. If the converters were reset, they are discarded."""
        if not self._front_end.can_lose_settings:
            return True
        if not self.sampler.hold_in_lull():
            return False
        self._lost_settings = self._lost_settings or not self._front_end.has_settings()
        if self._lost_settings:
            self.sampler.discard_waiting()
        self.sampler.release()
        return not self._lost_settings

    def make_frame(self) -> None:
        """Of the oldest samples in the ring, which must be confirmed."""
        sampler, frame = self.sampler, self._samples
        slot = sampler.state[TAIL]
        index = sampler.indices[slot]
        limit = min(sampler.waiting(), _FRAME_SAMPLES)
        count = gather(frame.buffer, sampler.ring, sampler.indices, sampler.slots, slot, limit, self._ecg_mask)
        if index != self.next_index:
            self._detector.restart()
        detector, ring, slots = self._detector, sampler.ring, sampler.slots
        for offset in range(count if self._detecting else 0):
            if detector.step(ring, (slot + offset) % slots * (_SAMPLE_BYTES + _MASK_BYTES)):
                samples_ago = detector.describe_event(self._spike.buffer, HEADER_BYTES)
                self._store.append(self._spike.seal(self.session, index + offset - samples_ago))
                self.spikes += 1
        sampler.state[TAIL] = (slot + count) % sampler.slots
        self.next_index = index + count
        self.lead_off = frame.buffer[_MASK_AT] | frame.buffer[_MASK_AT + 1] << 8
        self._store.append(frame.seal(self.session, index, _MASK_BYTES + count * _SAMPLE_BYTES))
        if self.next_index // _MINUTE_SAMPLES != self._minute:
            self._minute = self.next_index // _MINUTE_SAMPLES
            self.spikes_last_minute = self.spikes - self._spikes_before_minute
            self._spikes_before_minute = self.spikes

    def _stop_front_end(self) -> None:
        if not self._front_end.stop():
            self.sampler.discard_waiting()
        self._lost_settings = False
        while self.sampler.waiting():
            self.make_frame()

    def _update_bias(self) -> None:
        """A loose lead rails its amplifier, and through the bias loop would shift every other channel.

        A loose reference is one side of every amplifier, so it takes them all out, and the bias rests at mid-supply.
        """
        self._contact_frames += 1
        if self._contact_frames == _CONTACT_FRAMES:
            self._loose_before, self._loose_now, self._contact_frames = self._loose_now, 0, 0
        self._loose_now |= self.lead_off
        leads = _ALL_LEADS ^ (self._loose_now | self._loose_before | self._ecg_mask)
        if not self._front_end.has_bias_leads(leads) and self.sampler.hold_in_lull():
            self._front_end.set_bias_leads(leads)
            self.sampler.release()

    def _cycle_front_end(self) -> None:
        """They were reset, or gave no good sample for a while: power-cycle the converters, to carry on after a gap."""
        self.front_end_failed = self._reviving = True
        self._stop_front_end()
        self._front_end.power_down()
        self._front_end.power_up()

    def _resume_front_end(self) -> None:
        if self._front_end.ready_in_ms():
            return
        try:
            self._front_end.prepare(self._settings)
        except DeviceError:
            self.sampler.count_silence()
            self._cycle_front_end()
            return
        self.sampler.start(self._front_end)
        self._reviving = False
        self._heard_head, self._heard_ms = self.sampler.state[HEAD], ticks_ms()
