"""Seeded synthetic EEG, for trying the system out. It shows nothing about accuracy on people.

Cortical sources are Jansen-Rit neural masses. As in Wendling and others (2000), raising the ratio of excitation to
inhibition takes one of them from background to rhythmic discharges.
"""

import functools

import numpy as np

from pocketeeg.core.recording import SYNTHETIC, Annotation, FloatArray, Recording

RATE_HZ = 250
DURATION_S = 120
SEIZURE_S = (70.0, 100.0)
_STEPS_PER_SAMPLE = 2
_SETTLING_S = 2
# Seen from above, nose up, with the head's radius as 1.
_POSITIONS = {
    "Fp1": (-0.25, 0.76), "Fp2": (0.25, 0.76), "F7": (-0.65, 0.47), "F3": (-0.33, 0.41),
    "F4": (0.33, 0.41), "F8": (0.65, 0.47), "T3": (-0.8, 0.0), "C3": (-0.4, 0.0),
    "C4": (0.4, 0.0), "T4": (0.8, 0.0), "T5": (-0.65, -0.47), "P3": (-0.33, -0.41),
    "P4": (0.33, -0.41), "T6": (0.65, -0.47), "O1": (-0.25, -0.76), "O2": (0.25, -0.76),
}  # fmt: skip
_FOCUS = (-0.78, 0.12)
_SECOND_FOCUS = (0.4, 0.3)
_ALPHA_SOURCES = [(-0.25, -0.7), (0.25, -0.7)]


@functools.lru_cache(maxsize=2)
def synthetic_eeg(seed: int = 0) -> Recording:
    """Two minutes with posterior alpha, blinks, left temporal spikes and one left temporal seizure, all annotated."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
    sites = [_FOCUS, *_ALPHA_SOURCES, *_POSITIONS.values()]
    sources = _neural_masses(rng, len(sites))
    sources -= np.median(sources, axis=1, keepdims=True)
    calm = time_s < SEIZURE_S[0]
    sources[1:] /= sources[1:, calm].std(axis=1, keepdims=True)
    sizes_uv = [-9.0, 9.0, 9.0] + [5.0] * len(_POSITIONS)
    data = sum(np.outer(_field(site) * size, row) for site, size, row in zip(sites, sizes_uv, sources, strict=True))

    notes = [Annotation(0.0, 0.0, f"{SYNTHETIC}, seed {seed}")]
    notes.append(Annotation(SEIZURE_S[0], SEIZURE_S[1] - SEIZURE_S[0], "synthetic seizure"))
    for peak_s in np.round(np.arange(9, 65, 7) + rng.uniform(0, 2, 8), 2):
        wave = np.interp(time_s - peak_s, [-0.028, 0, 0.04, 0.08], [0, -1, 0.3, 0]) - 0.4 * _bump(
            time_s, peak_s + 0.19, 0.06
        )
        data = data + np.outer(_field(_FOCUS), rng.uniform(100, 160) * wave)
        notes.append(Annotation(float(peak_s), 0.0, "synthetic spike"))
    for peak_s in np.arange(6, DURATION_S - 3, 7) + rng.uniform(0, 1, 16):
        data = data + np.outer(_field((0.0, 0.95)), rng.uniform(130, 200) * _bump(time_s, peak_s, 0.075))
    return Recording.from_array(data, RATE_HZ, list(_POSITIONS), sorted(notes))


def with_second_focus(recording: Recording, seed: int = 0) -> Recording:
    """`synthetic_eeg` with right frontal sharp waves as well, so that the demo has two groups to tell apart."""
    rng, data, notes = np.random.default_rng([seed, 2]), recording.data(), list(recording.annotations)
    time_s = np.arange(recording.sample_count) / RATE_HZ
    for peak_s in np.round(np.array([18.5, 25.5, 39.5, 46.5, 60.5, 109.5, 116.2]) + rng.uniform(0, 0.4, 7), 2):
        wave = np.interp(time_s - peak_s, [-0.04, 0, 0.06, 0.18], [0, -1, 0.35, 0])
        data += np.outer(_field(_SECOND_FOCUS), rng.uniform(120, 170) * wave)
        notes.append(Annotation(float(peak_s), 0.0, "synthetic sharp wave"))
    return Recording.from_array(data, RATE_HZ, recording.channels, sorted(notes))


def _field(site: tuple[float, float]) -> FloatArray:
    distance = np.linalg.norm(np.array(list(_POSITIONS.values())) - site, axis=1)
    return np.asarray((1 + (distance / 0.55) ** 2) ** -1.5)


def _bump(time_s: FloatArray, peak_s: float, deviation_s: float) -> FloatArray:
    return np.exp(-0.5 * np.minimum(((time_s - peak_s) / deviation_s) ** 2, 200))


def _neural_masses(rng: np.random.Generator, count: int) -> FloatArray:
    """Pyramidal potentials in mV, sources x samples. Source 0 seizes; 1 and 2 are tuned to alpha."""
    step_s = 1 / (RATE_HZ * _STEPS_PER_SAMPLE)
    time_s = np.arange(-_SETTLING_S, DURATION_S, step_s)
    onset_s, end_s = SEIZURE_S
    excitation_mv = np.interp(time_s, [onset_s - 1, onset_s, end_s - 1, end_s], [3.25, 5.0, 4.2, 3.25])
    drive_hz = np.array([90.0, 200.0, 200.0] + [60.0] * (count - 3)) + rng.normal(0, 30, (len(time_s), count))
    # Rows: pyramidal output, excitatory feedback, inhibitory feedback.
    decay_hz = np.array([[100.0], [100.0], [50.0]])
    gains_mv = np.tile([[3.25], [3.25], [22.0]], count)
    synapses = 135 * np.array([[0, 1 / 135, -1 / 135], [1, 0, 0], [0.25, 0, 0]])
    weights = np.array([[1], [0.8 * 135], [0.25 * 135]])
    potential_mv, slope = np.zeros((3, count)), np.zeros((3, count))
    output_mv = np.empty((len(time_s), count))
    for step, drive in enumerate(drive_hz):
        gains_mv[:2, 0] = excitation_mv[step]
        membrane_mv = synapses @ potential_mv
        firing_hz = weights * 5 / (1 + np.exp(0.56 * (6 - membrane_mv)))
        firing_hz[1] += drive
        slope += step_s * decay_hz * (gains_mv * firing_hz - decay_hz * potential_mv - slope)
        slope /= 1 + step_s * decay_hz  # half of the damping is implicit, for accuracy at this step
        potential_mv += step_s * slope
        output_mv[step] = membrane_mv[0]
    return output_mv[_SETTLING_S * RATE_HZ * _STEPS_PER_SAMPLE :: _STEPS_PER_SAMPLE].T.copy()
