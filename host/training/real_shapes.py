"""Sharp transients cut from patients' EEG by a fixed rule. They are model-labelled: no expert has marked them."""

import numpy as np
from scipy import signal

from pocketeeg.core.recording import FloatArray

from .amplifiers import as_potentials
from .public_eeg import Eeg, bonn_resampled, children_with_seizures, files, load
from .spike_examples import RATE_HZ, TIME_S

_KEPT = np.interp(TIME_S, [-0.16, -0.07, 0.3, 0.5], [0, 1, 1, 0])
_PEAK = int(np.argmin(np.abs(TIME_S)))
_OWN_WAVES_S = 0.1
_OTHER_PEAKS_SHARE, _FAST_SHARE = 0.45, 0.3  # of a shape's sharp peak


def for_training() -> list[FloatArray]:
    """Shapes x TIME_S from each source: Bonn's intracranial set D, intensive care, and children with epilepsy."""
    bonn = np.vstack([_cut(segment, least_ratio=9, most=6) for segment in bonn_resampled("D")])
    icu = [_from_scalp(_named(f"icu/{name}.edf")) for name in ("gpd_1", "gpd_2", "lpd_1", "seizure_1")]
    clips = [path for path in children_with_seizures(held_out=False) if path.parent.name == "chbmit"]
    children = [_from_scalp(as_potentials(load(path)), least_ratio=6, most=12) for path in clips]
    return [bonn, np.vstack(icu), _standing_alone(np.vstack(children))]


def for_testing() -> dict[str, FloatArray]:
    """From other patients, all on the scalp. Michigan's are from before its seizure."""
    return {
        "Michigan": _from_scalp(_named("michigan/michigan_tle.edf"), stop_s=330),
        "intensive care": np.vstack([_from_scalp(_named(f"icu/{name}.edf")) for name in ("lpd_2", "seizure_2")]),
    }


def _named(pattern: str) -> Eeg:
    return load(files(pattern)[0])


def _from_scalp(eeg: Eeg, stop_s: int | None = None, least_ratio: float = 5, most: int = 20) -> FloatArray:
    """From the electrode with the most outstanding peaks, against the average of all. The eyes' are left out."""
    data = _filtered(eeg.data_uv[:, : stop_s and stop_s * RATE_HZ], 0.5, 40)
    data = (data - np.median(data, axis=0))[[not label.startswith("Fp") for label in eeg.labels]]
    row = np.percentile(np.abs(_filtered(data, 6, 20)), 99.8, axis=1).argmax()
    return _cut(data[row], least_ratio, most)


def _standing_alone(shapes: FloatArray) -> FloatArray:
    """Without the peaks of muscle and of rhythms, which are many in and after a seizure."""
    sharp = np.abs(_filtered(shapes, 6, 35))
    is_alone = sharp[:, np.abs(TIME_S) > _OWN_WAVES_S].max(axis=1) < _OTHER_PEAKS_SHARE * sharp[:, _PEAK]
    is_smooth = np.abs(_filtered(shapes, 30, 60)).max(axis=1) < _FAST_SHARE * sharp[:, _PEAK]
    return np.asarray(shapes[is_alone & is_smooth])


def _cut(trace: FloatArray, least_ratio: float, most: int) -> FloatArray:
    """The sharpest peaks, upright and of height 1 over the 200 ms before."""
    trace = _filtered(trace, 1, 45)
    sharp = _filtered(trace, 6, 35)
    peaks, found = signal.find_peaks(np.abs(sharp), least_ratio * np.median(np.abs(sharp)), distance=RATE_HZ // 3)
    padded, shapes = np.pad(trace, len(TIME_S)), []
    for peak in peaks[np.argsort(-found["peak_heights"])]:
        if RATE_HZ // 2 < peak < len(trace) - RATE_HZ // 2:
            upright = np.sign(sharp[peak]) * padded[len(TIME_S) + peak - _PEAK :][: len(TIME_S)]
            shape = _KEPT * (upright - np.median(upright[_PEAK - 50 : _PEAK - 10]))
            if shape[_PEAK] > 0.7 * np.abs(shape).max():
                shapes.append(shape / shape[_PEAK])
    return np.reshape(shapes[:most], (-1, len(TIME_S)))


def _filtered(data: FloatArray, low_hz: float, high_hz: float) -> FloatArray:
    sections = signal.butter(4, [low_hz, high_hz], "bandpass", fs=RATE_HZ, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, data))
