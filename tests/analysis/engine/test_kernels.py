import numpy as np
import pytest

from pocketeeg.analysis.engine import filters, kernels
from pocketeeg.analysis.methods.stability import modes
from tests.analysis import reference, systems


@pytest.fixture(autouse=True, params=["best", "portable"])
def build(request):
    kernels.allow_avx2(request.param == "best")
    assert request.param == "best" or not kernels.uses_avx2()
    yield
    kernels.allow_avx2(True)


def eeg_like(channels, samples):
    return systems.mixed_resonators([(0.9, 3 + 7 * i) for i in range(channels)], 250, samples)


@pytest.mark.parametrize(("channels", "samples", "order"), [(1, 50, 1), (3, 203, 4), (5, 131, 7), (16, 2500, 25)])
def test_the_fit_equals_the_reference(channels, samples, order):
    data = eeg_like(channels, samples)
    model = kernels.mvar_fit(data + 500, order)
    centred = data - data.mean(axis=1, keepdims=True)
    found = model.mixing @ model.coefficients @ np.linalg.inv(model.mixing)
    np.testing.assert_allclose(found, reference.vieira_morf(centred, order), atol=1e-7)
    np.testing.assert_allclose(model.mixing @ model.mixing.T, centred @ centred.T, rtol=1e-9)


@pytest.mark.parametrize(("rate_hz", "by_lags"), [(250, True), (1000, False)])
def test_smooth_data_is_fitted_exactly_by_either_way(rate_hz, by_lags):
    data = filters.StreamFilter(filters.design(rate_hz, 0))(eeg_like(4, 6000))[:, 1000:]
    model = kernels.mvar_fit(data, 25)
    expected = modes._eigenvalues(reference.vieira_morf(data - data.mean(axis=1, keepdims=True), 25))
    assert model.by_lags == by_lags
    assert distance(modes._eigenvalues(model.coefficients), expected) < 1e-7


def in_the_datas_terms(model):
    return model.mixing @ model.coefficients @ np.linalg.pinv(model.mixing)


@pytest.mark.parametrize("hop", [1, 8, 9, 25, 67, 100, 199, 200, 230])
def test_windows_that_share_their_products_are_each_the_references(hop):
    data = eeg_like(5, 200 + 7 * hop + hop // 2)
    data += np.linspace(0, 5 * data.std(), data.shape[1])  # each window has a mean of its own
    models = kernels.mvar_fits(data, 200, hop, 6)
    assert [model.by_lags for model in models] == [True] * 8
    for start, model in zip(range(0, data.shape[1], hop), models, strict=False):
        window = data[:, start : start + 200]
        expected = reference.vieira_morf(window - window.mean(axis=1, keepdims=True), 6)
        np.testing.assert_allclose(in_the_datas_terms(model), expected, atol=1e-8)


@pytest.mark.parametrize("fault", ["flat", "copy", "huge", "step", "late", "faint"])
@pytest.mark.parametrize("channel", [0, 2])
def test_a_fault_elsewhere_in_the_data_changes_no_windows_fit(fault, channel):
    data = eeg_like(3, 3000)
    if fault == "flat":
        data[channel, 500:1700] = 7
    elif fault == "copy":
        data[channel, 500:1700] = data[1, 500:1700]
    elif fault == "huge":
        data[channel, 1500:1510] *= 1e12
    elif fault == "step":
        data[channel, 1500:] += 1e9
    elif fault == "late":  # independent only where the others are quiet
        data[channel] = data[1] + 1e-3 * data[channel]
        data[:, :1000] = 1e4 * data[1, :1000]
    else:
        data[channel, :1500] *= 1e-12
    for start, model in zip(range(0, 3000, 100), kernels.mvar_fits(data, 500, 100, 5), strict=False):
        alone = kernels.mvar_fit(data[:, start : start + 500], 5)
        assert (model.rank, model.coefficients is None) == (alone.rank, alone.coefficients is None)
        if alone.coefficients is not None:
            assert distance(modes._eigenvalues(model.coefficients), modes._eigenvalues(alone.coefficients)) < 1e-6


def distance(found, expected):
    apart = np.abs(found[:, None] - expected)
    return max(apart.min(axis=0).max(), apart.min(axis=1).max())


def test_poles_equal_lapacks_on_random_models_from_any_start():
    rng, fallbacks = np.random.default_rng(0), 0
    for _ in range(60):
        channels, order = rng.integers(1, 10), rng.integers(1, 14)
        data = filters.StreamFilter(filters.design(250, 50))(rng.normal(size=(channels, 600)).cumsum(axis=1))
        coefficients = kernels.mvar_fit(data, order).coefficients
        expected = modes._eigenvalues(coefficients)
        for start in (None, expected, np.zeros_like(expected), expected * np.nan, rng.normal(size=len(expected)) + 1j):
            found, fell_back = modes.poles(coefficients, start)
            assert distance(found, expected) < 1e-7
            assert np.sum(found.imag == 0) == np.sum(expected.imag == 0)
            fallbacks += fell_back
    assert fallbacks <= 15


def test_a_root_that_is_many_times_over_goes_to_lapack():
    found, fell_back = modes.poles(np.zeros((25, 4, 4)))
    assert fell_back
    assert not found.any()


def test_dependent_channels_lower_the_rank():
    assert kernels.mvar_fit(systems.noise(2, 100)[[0, 0, 1]], 2).rank == 2


@pytest.mark.parametrize(("shape", "order"), [((0, 10), 1), ((2, 0), 1), ((2, 10), 0), ((1, 5), 5), ((513, 9), 1)])
def test_the_fit_refuses_sizes_that_do_not_fit(shape, order):
    with pytest.raises(ValueError, match="sizes"):
        kernels.mvar_fit(np.ones(shape), order)


@pytest.mark.parametrize(("window_length", "order"), [(21, 1), (0, 1), (5, 5)])
def test_the_fit_refuses_windows_that_do_not_fit(window_length, order):
    with pytest.raises(ValueError, match="sizes"):
        kernels.mvar_fits(np.ones((2, 20)), window_length, 1, order)


def test_the_pole_finder_refuses_sizes_that_do_not_fit():
    with pytest.raises(ValueError, match="sizes"):
        kernels.mvar_poles(np.ones((3, 2, 2)), np.ones(5, complex))


@pytest.mark.parametrize("samples", [11, 12, 13, 14, 1001])
def test_burg_equals_statsmodels_at_any_length(samples):
    from statsmodels.tsa.stattools import pacf_burg

    series = np.vstack([eeg_like(2, samples), np.zeros(samples)])
    expected = [pacf_burg(row, 5, demean=False)[0][1:] for row in series[:2]]
    np.testing.assert_allclose(kernels.burg(series, 5), [*expected, np.zeros(5)], atol=1e-9)


@pytest.mark.parametrize(("samples", "order"), [(0, 1), (5, 5), (5, 0)])
def test_burg_refuses_sizes_that_do_not_fit(samples, order):
    with pytest.raises(ValueError, match="sizes"):
        kernels.burg(np.ones((2, samples)), order)


def test_stlmax_equals_the_reference():
    signal = eeg_like(1, 1003)[0]
    assert kernels.stlmax(signal, 7, 4, 12, 50) == pytest.approx(reference.stlmax(signal, 7, 4, 12, 50), rel=1e-9)


@pytest.mark.parametrize("embedding", [(0, 1, 1), (2, 0, 1), (2, 1, 0), (7, 4, 1), (2, 1, 19), (2**31, 2**31, 1)])
def test_stlmax_refuses_sizes_that_do_not_fit(embedding):
    with pytest.raises(ValueError, match="sizes"):
        kernels.stlmax(np.arange(20.0), *embedding, 1)
