"""Lays a recorder's messages out in a BDF+ file. Position comes from the sample index alone."""

from datetime import timedelta
from pathlib import Path

from pocketeeg.core.clock_changes import OtherTime
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import BUTTON, RESTART_PREFIX, SIMULATED, SYNTHETIC, Annotation
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.device.lead_off import LeadOffStretches
from pocketeeg.device.messages import Config, Mark, Message, Samples, Spike, Status, number_in, other_time_of
from pocketeeg.io.edf.bdf_writer import BdfWriter

_RATE_NEEDS_S = 2.0
_MARK_TEXTS = {"button": BUTTON, "battery low": "Battery low"}


class Timeline:
    """The file begins at `first_index` of the session in `config`, and holds at most `limit` samples.

    `other_time` is for a recorder that does not itself say when the clocks change. `subject` is the code for the
    header, if it is not to be the log's own; an empty one leaves it out. `undated` leaves out the date and the hour.
    """

    def __init__(
        self,
        path: Path,
        config: Config,
        first_index: int,
        limit: int | None = None,
        other_time: OtherTime | None = None,
        subject: str | None = None,
        undated: bool = False,
    ) -> None:
        self.config = config
        self.spike_count = self.press_count = 0
        self._limit = limit
        self._shift = -first_index  # from the current session's indices to positions in the file
        self._status: Status | None = None
        self.start = self._origin = config.time_at(first_index)  # the origin stays on the recorder's clock
        self.clock_changes: list[Annotation] = []
        if self._origin and (other_time := other_time_of(config) or other_time):
            self.start, self.clock_changes = other_time.local(self._origin), other_time.annotations(self._origin)
        if undated:
            self.start, self.clock_changes = None, []
        self._changes_ahead = list(self.clock_changes)
        self.subject = (config.subject if subject is None else subject) or None
        self.writer = BdfWriter(path, config.labels, config.rate_hz, config.full_scale_uv, self.start, self.subject)
        self._lead_off = LeadOffStretches(config.labels, config.rate_hz, self.writer.annotate)
        if not config.start:
            self._note(0, "Start time unknown: the recorder's clock was not set")
        if (number_in(config, "resumes") or number_in(config, "pauses")) and not first_index:
            self._note(0, _restart_text(config, None))
        self.origin = [Annotation(0, 0, f"{SIMULATED}: {config.board}")] if config.board.startswith("simulator") else []
        if config.board.endswith("synthetic EEG"):
            self.origin.append(Annotation(0, 0, SYNTHETIC))
        for note in self.origin:
            self.writer.annotate(note)

    @property
    def full(self) -> bool:
        return self._limit is not None and self.writer.position >= self._limit

    def add(self, message: Message) -> None:
        """Messages of other sessions, and samples whose place is already filled, are passed over."""
        if message.session != self.config.session:
            return
        position = self.position_of(message)
        if isinstance(message, Samples):
            self._add_samples(position, message)
        elif isinstance(message, Status):
            self._status = message
            self._lead_off.add_status(message, position)
            if not message.recording:
                self.fill_to(position)
        elif position < 0 or (self._limit is not None and position >= self._limit):
            return
        elif isinstance(message, Mark):
            self.writer.annotate(self.annotation_of(message))
            self.press_count += message.cause == "button"
        elif isinstance(message, Spike):
            self.writer.annotate(self.annotation_of(message))
            self.spike_count += 1

    def position_of(self, message: Message) -> int:
        """Where in the file a message of the current session belongs."""
        return message.index + self._shift

    def annotation_of(self, message: Spike | Mark) -> Annotation:
        onset_s = self.position_of(message) / self.config.rate_hz
        if isinstance(message, Mark):
            return Annotation(onset_s, 0.0, _MARK_TEXTS[message.cause])
        labels = tuple(self.config.labels[channel] for channel in message.channels)
        return SpikeFlag(onset_s, message.width_samples / self.config.rate_hz, labels, message.score).to_annotation()

    def continue_with(self, config: Config, since_last_session_s: float | None = None) -> None:
        """Go on with a later session. No index spans the two, so the gap's length comes from the recorder's clock.

        If that was set in between, give the time from the last session's start to this one's.
        """
        if (config.labels, config.rate_hz, config.full_scale_uv) != (
            self.config.labels,
            self.config.rate_hz,
            self.config.full_scale_uv,
        ):
            raise PocketEEGError("the recorder restarted with other channels or another gain. Record to a new file.")
        if config.subject != self.config.subject:
            raise PocketEEGError("the recorder went on with another subject's study. Record to a new file.")
        self._note_measured_rate()
        by_clock, restart = 0, _restart_text(config, self.config)
        if since_last_session_s is not None:
            by_clock = self._shift + round(since_last_session_s * config.rate_hz)
            self._origin = config.start and config.start - timedelta(seconds=by_clock / config.rate_hz)
        elif self._origin and config.start:
            by_clock = round((config.start - self._origin).total_seconds() * config.rate_hz)
        self.config, self._shift, length = config, by_clock, "from the wall clock"
        if by_clock <= self.writer.position:
            self._shift, length = self.writer.position + config.rate_hz, "unknown"
        self._note(self.writer.position, f"{restart}; the gap's length is {length}")

    def fill_to(self, position: int) -> None:
        """Mark everything up to `position` that has not arrived as lost."""
        missing = (position if self._limit is None else min(position, self._limit)) - self.writer.position
        if missing > 0:
            self.writer.write_gap(missing)

    def close(self) -> None:
        self._note_measured_rate()
        self._lead_off.close()
        self.writer.close()

    def _add_samples(self, position: int, samples: Samples) -> None:
        if position > self.writer.position:
            self.fill_to(position)
        first = self.writer.position - position
        last = samples.count if self._limit is None else min(samples.count, self._limit - position)
        if 0 <= first < last:
            sample_bytes = self.writer.sample_bytes
            self.writer.write(samples.raw[first * sample_bytes : last * sample_bytes])
            self._lead_off.add(samples.lead_off, position + first, position + last)
        while self._changes_ahead and self._changes_ahead[0].onset_s * self.config.rate_hz < self.writer.position:
            self.writer.annotate(self._changes_ahead.pop(0))

    def _note_measured_rate(self) -> None:
        status, self._status = self._status, None
        if status and status.elapsed_s >= _RATE_NEEDS_S:
            rate_hz = (status.index - 1) / status.elapsed_s
            self._note(max(self._shift, 0), f"Measured rate {rate_hz:.4f} Hz by the board's crystal")

    def _note(self, position: int, text: str) -> None:
        self.writer.annotate(Annotation(position / self.config.rate_hz, 0.0, text))


def _restart_text(config: Config, before: Config | None) -> str:
    """Why a session followed the one `before`, which is None at the start of a file."""
    pauses, is_after_watchdog = number_in(config, "pauses"), bool(number_in(config, "resumes"))
    if before is None:
        lost_power = pauses > 0 and not is_after_watchdog
    elif number_in(before, "study") == number_in(config, "study"):
        lost_power = pauses > number_in(before, "pauses")
    else:
        lost_power = pauses > 0
    if lost_power:
        return f"{RESTART_PREFIX} after a loss of power"
    return f"{RESTART_PREFIX} by its watchdog" if is_after_watchdog else RESTART_PREFIX
