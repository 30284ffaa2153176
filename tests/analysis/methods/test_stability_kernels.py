import numpy as np
import pytest

import pocketeeg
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


def test_data_too_smooth_for_lag_products_is_fitted_as_exactly():
    data = filters.StreamFilter(filters.design(1000, 0))(eeg_like(4, 6000))[:, 1000:]
    found = pocketeeg.stability(data, 1000, window_s=5)
    expected = reference.largest_modes(data, 1000, 25)
    assert kernels.mvar_fit(data, 25).too_smooth
    assert not kernels.mvar_fit(eeg_like(4, 6000), 25, likely_too_smooth=True).too_smooth
    assert [*found.max_modulus, *found.band_modulus] == pytest.approx(expected[::2], abs=1e-7)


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


def test_the_pole_finder_refuses_sizes_that_do_not_fit():
    with pytest.raises(ValueError, match="sizes"):
        kernels.mvar_poles(np.ones((3, 2, 2)), np.ones(5, complex))


def test_stlmax_equals_the_reference():
    signal = eeg_like(1, 1003)[0]
    assert kernels.stlmax(signal, 7, 4, 12, 50) == pytest.approx(reference.stlmax(signal, 7, 4, 12, 50), rel=1e-9)


@pytest.mark.parametrize("embedding", [(0, 1, 1), (2, 0, 1), (2, 1, 0), (7, 4, 1), (2, 1, 19), (2**31, 2**31, 1)])
def test_stlmax_refuses_sizes_that_do_not_fit(embedding):
    with pytest.raises(ValueError, match="sizes"):
        kernels.stlmax(np.arange(20.0), *embedding, 1)
