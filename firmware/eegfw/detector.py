"""The spike detector: an AR(10) prediction error triggers, and checks of shape and field decide."""

from array import array
from struct import pack_into

from eegfw import spike_kernels as kernels
from eegfw import spike_setup
from eegfw.spike_weights import WEIGHTS


class Detector:
    def __init__(self, state: "array[int]") -> None:
        if len(state) != kernels.WORDS:  # viper checks no bounds
            raise ValueError(f"memory.DETECTOR_WORDS must be {kernels.WORDS}")
        self.state = state
        self._mask = 0
        self._pending = False

    def configure(
        self, full_scale_uv: int, mains_hz: int, sensitivity: int, labels: list[str], ignored: int = 0
    ) -> None:
        """Forget everything learnt, for a new session. The channels of the mask `ignored` must come marked as loose."""
        # They take their turns last, so that the flags are those of a replay without them.
        self._turns = bytes(channel for last in (0, 1) for channel in range(16) if ignored >> channel & 1 == last)
        state = self.state
        for word in range(len(state)):
            state[word] = 0
        state[kernels.SCALE], state[kernels.SHIFT] = spike_setup.code_scaling(full_scale_uv)
        state[kernels.NOTCH] = spike_setup.notch(mains_hz)
        state[kernels.THRESHOLD] = spike_setup.threshold(sensitivity)
        for number, label in enumerate(labels):
            state[kernels.CHANNELS + number * kernels.CHANNEL_WORDS + kernels.PLACE] = spike_setup.place(label)
        self.restart()

    def restart(self) -> None:
        """Call after a gap. The filters start afresh; the models and background levels stay."""
        self.state[kernels.FRESH] = 1
        self._pending = False

    def step(self, ring: bytearray, slot: int) -> bool:
        """Take one sample. True if that completes an event."""
        state = self.state
        if not kernels.filter_sample(state, ring, slot):
            return self._pending and self._judge()
        step = kernels.rereference(state)
        kernels.predict(state)
        kernels.learn(state)
        if not step & 3:  # one channel at a time, so that no pass is long
            kernels.refit(state, kernels.CHANNELS + self._turns[step >> 2 & 15] * kernels.CHANNEL_WORDS)
        if kernels.is_candidate(state):
            self._mask = kernels.measure_field(state)
            self._pending = True  # the next sample is not a step, so it has time for the rest
        return False

    def _judge(self) -> bool:
        self._pending = False
        state = self.state
        kernels.measure_beat(state)
        if state[kernels.REST]:  # no flag may follow so soon, and nothing below outlasts this candidate
            return False
        for number in range(16):
            kernels.compare(state, kernels.CHANNELS + number * kernels.CHANNEL_WORDS)
        kernels.measure_neighbours(state)
        kernels.combine(state)
        kernels.measure_shape(state)
        return kernels.judge(state, WEIGHTS)  # type: ignore[arg-type]  # viper takes any buffer

    def describe_event(self, payload: bytearray, at: int) -> int:
        """Write the event's channel mask, score and width; return how many samples ago it peaked."""
        pack_into("<HHH", payload, at, self._mask, self.state[kernels.SCORE], self.state[kernels.WIDTH])
        return kernels.PEAK_SAMPLES_AGO
