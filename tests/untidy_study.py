"""A study as a wearer treats it, and the check of its import against the converter models' own record."""

import itertools
from typing import NamedTuple

import numpy as np

import pocketeeg
from pocketeeg.core.recording import BUTTON, GAP
from tests.support import public_data

RATE_HZ = 250
_CHUNK_S = 600
_SEARCH_S = 2


def looped_siena(seconds):
    """All the Siena clips, end to end and over again."""
    clips = [pocketeeg.read(path) for path in sorted(public_data("siena").glob("*.edf"))]
    data = np.hstack([clip.data().astype(np.float32) for clip in clips])

    def read(start, stop):
        return data.take(range(start, stop), axis=1, mode="wrap").astype(float)

    return pocketeeg.Recording(clips[0].channels, RATE_HZ, round(seconds * RATE_HZ), read)


def untidy_script(seconds, cut_count, press_count, seed=0):
    """For the simulator's `worn_script`. Returns it, and the time of each press."""
    rng = np.random.default_rng(seed)
    pause_s = min(seconds / 60, 300)
    empty_s, pulled_s, changed_s = 0.33 * seconds, 0.5 * seconds, 0.67 * seconds
    script = [
        (empty_s - pause_s, "battery_mv", 3480),
        (empty_s, "battery_mv", 3380),
        (empty_s + 10, "battery_mv", 3520),  # it recovers with no load
        (empty_s + 10 + 4 * pause_s, "cut_power_s", pause_s),
        (empty_s + 11 + 4 * pause_s, "battery_mv", 4180),
        (pulled_s, "pull_card", None),
        (pulled_s + pause_s, "insert_card", None),
        (changed_s, "cut_power_s", pause_s),
        (seconds + 30, "power_off", None),
    ]
    cuts = [(empty_s, 12 + 5 * pause_s), (changed_s, pause_s)]
    while len(cuts) < cut_count + 2:
        # One in five comes while the recorder is still starting up after another.
        at_s = sum(cuts[-1]) + rng.uniform(0.1, 5) if rng.random() < 0.2 else rng.uniform(1, seconds - 30)
        length_s = 10 ** rng.uniform(-1.5, 1)
        if all(at_s + length_s + 0.05 < other_s or other_s + its_s + 0.05 < at_s for other_s, its_s in cuts):
            cuts.append((at_s, length_s))
            script.append((at_s, "cut_power_s", length_s))
    # A quarter of the wearer's actions begin just before a cut, so that the button is down when the power returns.
    starts_s = [*rng.uniform(1, seconds - 30, press_count), *(at_s - 2 for at_s, _ in cuts[2 : 2 + press_count // 3])]
    presses_s, free_from_s = [], 0
    for number, at_s in enumerate(sorted(starts_s)):
        holds_s = [[0.2], [rng.uniform(3, 12)], [0.15] * 6, [min(seconds / 30, 1200)]][number % 3 if number != 4 else 3]
        at_s = max(at_s, free_from_s)
        for hold_s in holds_s if at_s + sum(holds_s) < seconds - 20 else []:
            script.append((at_s, "press_button_ms", round(1000 * hold_s)))
            presses_s.append(at_s)
            at_s = free_from_s = at_s + hold_s + 0.25
    return script, presses_s


class Truth(NamedTuple):
    """`errors_s` has, for each stretch between gaps, its true time less its time in the file, from the first's."""

    first_sample_s: float  # by the tap's clock
    stretches: list[tuple[int, int]]
    errors_s: np.ndarray
    wrong_samples: int


def compare_with_tap(path, tap_path, first_sample_s):
    """Finds each stretch among the conversions by its codes. `first_sample_s` need only be right to a second or so."""
    tap = np.memmap(tap_path, [("time_ns", "<i8"), ("codes", "<i4", 16)], "r")
    recording = pocketeeg.read(path)
    gaps = sorted((note.onset_s, note.onset_s + note.duration_s) for note in recording.annotations if note.text == GAP)
    edges = [0, *(round(RATE_HZ * edge_s) for gap in gaps for edge_s in gap), recording.sample_count]
    stretches = [(first, stop) for first, stop in zip(edges[::2], edges[1::2], strict=True) if stop > first]
    coarse_s = tap["time_ns"][::RATE_HZ] / 1e9
    offsets_s, wrong = [], 0
    for first, stop in stretches:
        near = RATE_HZ * np.searchsorted(coarse_s, first_sample_s + first / RATE_HZ)
        low = max(near - (_SEARCH_S + 1) * RATE_HZ, 0)
        found = (tap["codes"][low : near + _SEARCH_S * RATE_HZ] == _codes(path, first, first + 1)).all(axis=1)
        assert found.sum() == 1, f"the sample at {first / RATE_HZ} s is not within {_SEARCH_S} s of its true time"
        shift = low + found.argmax() - first
        offsets_s.append(tap["time_ns"][first + shift] / 1e9 - first / RATE_HZ)
        for begin, end in itertools.pairwise([*range(first, stop, _CHUNK_S * RATE_HZ), stop]):
            rows = tap[begin + shift : end + shift]
            is_on_time = abs(rows["time_ns"] / 1e9 - np.arange(begin, end) / RATE_HZ - offsets_s[-1]) < 0.002
            wrong += np.count_nonzero((rows["codes"] != _codes(path, begin, end)).any(axis=1) | ~is_on_time)
    return Truth(offsets_s[0], stretches, np.array(offsets_s) - offsets_s[0], wrong)


def unmarked_presses(path, truth, presses_s):
    """Of presses timed by the tap's clock: how many came while EEG was stored, and which of those lack their mark."""
    marks_s = np.array([note.onset_s for note in pocketeeg.read(path).annotations if note.text == BUTTON])
    stored_s = [
        at_s
        for (first, stop), error_s in zip(truth.stretches, truth.errors_s, strict=True)
        for at_s in np.array(presses_s) - truth.first_sample_s - error_s
        if first / RATE_HZ < at_s < stop / RATE_HZ - 0.1  # a press is known only once it has stopped bouncing
    ]
    return len(stored_s), [at_s for at_s in stored_s if not (abs(marks_s - at_s) < 0.03).any()]


def _codes(path, first, stop):
    """Samples x channels, straight from the file's bytes."""
    with open(path, "rb") as file:
        header = file.read(256 * 18)
        record_bytes = 3 * sum(int(header[256 + 17 * 216 + 8 * signal :][:8]) for signal in range(17))
        file.seek(len(header) + first // RATE_HZ * record_bytes)
        records = np.fromfile(file, np.uint8, ((stop - 1) // RATE_HZ - first // RATE_HZ + 1) * record_bytes)
    parts = records.reshape(-1, record_bytes)[:, : 48 * RATE_HZ].reshape(-1, 16, RATE_HZ, 3).astype(np.int32)
    codes = (parts[..., 0] << 8 | parts[..., 1] << 16 | parts[..., 2] << 24) >> 8
    return codes.transpose(0, 2, 1).reshape(-1, 16)[first % RATE_HZ :][: stop - first]
