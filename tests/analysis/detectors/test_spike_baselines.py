import numpy as np
import pytest
from scipy import signal

from tests.benchmarks.spike_baselines import RATE_HZ, bare_ar10, janca_envelope

TIME_S = np.arange(40 * RATE_HZ) / RATE_HZ
both_detectors = pytest.mark.parametrize("detect", [bare_ar10, janca_envelope])


def background_uv():
    return signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(0, 2, (4, len(TIME_S))))


def spike_uv(peak_s):
    return np.interp(TIME_S - peak_s, [-0.02, 0, 0.03], [0, 200, 0])


def score_near(candidates, time_s):
    times_s, scores = candidates
    return scores[abs(times_s - time_s) < 0.15].max()


@both_detectors
def test_spikes_of_either_sign_score_highest_despite_offset_hum_and_a_flat_channel(detect):
    data_uv = background_uv() + 60_000 + 50 * np.sin(2 * np.pi * 60 * TIME_S)
    data_uv[:2] += spike_uv(10)
    data_uv[2] -= spike_uv(25)
    data_uv[3] = 187_500
    times_s, scores = detect(data_uv)
    assert sorted(times_s[np.argsort(scores)[-2:]]) == pytest.approx([10, 25], abs=0.03)
    assert np.diff(times_s).min() > 0.1


@both_detectors
def test_the_common_average_removes_what_all_channels_share(detect):
    data_uv = background_uv() + spike_uv(10)
    assert score_near(detect(data_uv, common_average=True), 10) < score_near(detect(data_uv), 10) / 3


def test_a_steady_envelope_is_half_of_its_mode_plus_median():
    candidates = janca_envelope([30 * np.sin(2 * np.pi * 25 * TIME_S) + background_uv()[0] / 100])
    assert np.median(candidates[1]) == pytest.approx(0.5, abs=0.01)


def test_the_ar_score_is_in_standard_deviations_of_the_innovation():
    innovation_uv = np.random.default_rng(1).normal(0, 2, (1, len(TIME_S)))
    innovation_uv[0, 20 * RATE_HZ] = 40
    candidates = bare_ar10(signal.lfilter([1], [1, -1.2, 0.6], innovation_uv), mains_hz=())
    assert score_near(candidates, 20) == pytest.approx(20, rel=0.1)
