import numpy as np
import pytest
from scipy.signal import lfilter

import pocketeeg
from tests.analysis import reference, systems
from tests.support import public_data


def test_a_known_var_gives_back_its_poles():
    data = systems.mixed_resonators([(0.99, 40), (0.95, 10), (0.8, 15)], 250, 50_000)
    trend = pocketeeg.stability(data, 250, order=2, window_s=200)
    assert trend.max_modulus == pytest.approx([0.99], abs=0.003)
    assert trend.frequency_hz == pytest.approx([40], abs=0.1)
    assert trend.band_modulus == pytest.approx([0.95], abs=0.005)
    assert trend.band_frequency_hz == pytest.approx([10], abs=0.2)


def test_a_larger_real_pole_is_ignored():
    data = np.vstack([systems.mixed_resonators([(0.9, 10)], 250, 20_000), systems.noise(2, 20_000)[1].cumsum()])
    assert pocketeeg.stability(data, 250, order=2, window_s=80).max_modulus == pytest.approx([0.9], abs=0.01)


def test_real_eeg_agrees_with_the_reference():
    recording = pocketeeg.read(min(public_data("siena").rglob("*.edf")))
    data = recording.data(0, 16)[:16]
    trend = pocketeeg.stability(data, 250)
    expected = [reference.largest_modes(data[:, start : start + 2500], 250, 25) for start in (0, 500, 1000, 1500)]
    found = np.column_stack([trend.max_modulus, trend.frequency_hz, trend.band_modulus, trend.band_frequency_hz])
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert trend.times_s.tolist() == [5, 7, 9, 11]


def test_index_s_follows_its_definition_on_any_number_of_threads():
    one, three = (pocketeeg.stability(systems.noise(3, 4000), 100, order=8, threads=count) for count in (1, 3))
    np.testing.assert_allclose(one.index_s, reference.index_s(one.max_modulus))
    np.testing.assert_array_equal(one.index_s, three.index_s)


@pytest.mark.parametrize("weights", [(0, 0, 0), (0, 1, 0), (-1, -1, -1)], ids=["flat", "duplicate", "average"])
def test_a_dependent_channel_changes_nothing(weights):
    data = systems.noise(3, 1400)
    trend = pocketeeg.stability(np.vstack([data, np.dot(weights, data) + 123.4]), 100)
    np.testing.assert_allclose(trend.max_modulus, pocketeeg.stability(data, 100).max_modulus, atol=1e-9)
    assert trend.rank.tolist() == [3, 3, 3]


def test_only_windows_with_missing_samples_are_lost():
    data = systems.noise(2, 3000)
    data[1, 1500] = np.nan
    trend = pocketeeg.stability(data, 100, hop_s=10)
    assert trend.reasons == ["", "missing samples", ""]
    assert np.isnan(trend.index_s).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("data", "order", "reason"),
    [
        (np.full((2, 1000), 0.1), 25, "flat"),
        (systems.noise(64, 1000), 25, "too few samples for the model"),
        ((-1.0) ** np.arange(1000), 25, "exactly predictable"),
        (systems.noise(1, 1000), 1, "no oscillating mode"),
    ],
)
def test_a_window_without_an_answer_says_why(data, order, reason):
    trend = pocketeeg.stability(data, 100, order=order)
    assert trend.reasons == [reason]
    assert np.isnan(trend.max_modulus).all()


def test_data_shorter_than_a_window_gives_no_values():
    assert pocketeeg.stability(systems.noise(2, 999), 100).index_s.shape == (0,)


@pytest.mark.parametrize("bad", [{"rate_hz": 0}, {"order": 2.5}, {"hop_s": np.nan}, {"threads": 0}])
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        pocketeeg.stability(systems.noise(2, 1000), **{"rate_hz": 100, **bad})


def test_transposed_data_is_refused():
    with pytest.raises(ValueError, match="channels x samples"):
        pocketeeg.stability(systems.noise(2, 1000).T, 100)


def test_a_simulated_var_gives_back_its_order_poles_damping_and_maps():
    drives = systems.noise(3, 50_000)
    modes = [[(0.99, 40), (0.7, 90)], [(0.96, 10), (0.8, 60)], [(0.8, 15), (0.6, 70)]]
    sources = []
    for pairs, drive in zip(modes, drives, strict=True):
        upper = np.array([modulus * np.exp(2j * np.pi * hz / 250) for modulus, hz in pairs])
        sources.append(lfilter([1], np.poly([*upper, *upper.conj()]).real, drive))
    mixing = np.array([[1, 0.2, 1], [-0.5, 2, 0], [0.1, -1, 1], [0.5, 2.2, 1]])  # the last channel is a sum of two
    trend = pocketeeg.stability(mixing @ sources, 250, order="schwarz", window_s=100, hop_s=100)
    assert trend.order == 4
    assert trend.frequency_hz == pytest.approx([40] * 2, abs=0.1)
    assert trend.damping_per_s == pytest.approx([-250 * np.log(0.99)] * 2, rel=0.3)
    assert trend.band_damping_per_s == pytest.approx([-250 * np.log(0.96)] * 2, rel=0.15)
    np.testing.assert_allclose(trend.weights, [[1, 0.5, 0.1, 0.5]] * 2, atol=0.03)
    np.testing.assert_allclose(trend.band_weights, [np.array([0.2, 2, 1, 2.2]) / 2.2] * 2, atol=0.03)
    assert pocketeeg.stability(mixing @ sources, 250, window_s=100, hop_s=100).schwarz_order.tolist() == [4, 4]


def test_schwarz_order_agrees_with_statsmodels_on_real_eeg():
    from statsmodels.tsa.api import VAR

    data = pocketeeg.read(min(public_data("siena").glob("*.edf"))).data(0, 10)[:4]
    expected = VAR(data.T).select_order(25).bic
    assert 1 < expected < 25
    assert pocketeeg.stability(data, 250).schwarz_order == pytest.approx([expected], abs=1)


def test_no_order_is_chosen_from_nothing():
    with pytest.raises(ValueError, match="give `order` as a number"):
        pocketeeg.stability(np.zeros((2, 1000)), 100, order="schwarz")
