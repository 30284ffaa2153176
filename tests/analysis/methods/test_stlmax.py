import numpy as np
import pytest

import pocketeeg
from pocketeeg.analysis.engine import kernels
from tests.analysis import reference, systems
from tests.support import public_data


@pytest.fixture(params=[True, False], ids=["best build", "portable build"])
def each_build(request):
    kernels.allow_avx2(request.param)
    yield
    kernels.allow_avx2(True)


def nats_per_s(signal, rate_hz, **embedding):
    nats = pocketeeg.stlmax(signal, rate_hz, window_s=len(signal) / rate_hz, **embedding).bits_per_s.item() * np.log(2)
    print(f"{nats:.3f} nats")
    return nats


@pytest.mark.parametrize(("system", "nats"), [(systems.logistic, np.log(2)), (systems.henon, 0.42)])
def test_maps_give_their_known_exponents(system, nats):
    found = nats_per_s(system(4000), 1, dimension=2, delay_s=1, evolution_s=1, theiler_s=10)
    assert found == pytest.approx(nats, rel=0.1)


def test_lorenz_gives_its_known_exponent():
    found = nats_per_s(systems.lorenz(20_000, 50), 50, dimension=5, delay_s=0.1, evolution_s=0.5, theiler_s=1)
    assert found == pytest.approx(0.906, rel=0.2)


def test_a_sine_does_not_diverge():
    assert nats_per_s(np.sin(2 * np.pi * 7.31 * np.arange(2500) / 250), 250) == pytest.approx(0, abs=0.05)


def test_real_eeg_agrees_with_the_reference(each_build):
    data = pocketeeg.read(min(public_data("siena").rglob("*.edf"))).data(0, 20)[:4]
    expected = [[250 * reference.stlmax(half, 7, 4, 12, 50) for half in np.split(signal, 2)] for signal in data]
    np.testing.assert_allclose(pocketeeg.stlmax(data, 250).bits_per_s, expected, rtol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_pruned_search_finds_what_the_full_one_does(each_build, seed):
    """At any size and embedding, and with the offsets, scales and outliers that strain single precision."""
    random = np.random.default_rng(seed)
    dimension, delay, evolution, theiler = (int(random.integers(low, 9)) for low in (2, 1, 1, 1))
    signal = np.cumsum(random.normal(size=random.integers(150, 900)))
    if seed % 3 == 0:
        signal[40:70] += 8 * signal.std()
    signal = (signal + random.choice([0, 1e5])) * 10.0 ** random.choice([-60, 0, 60])
    expected = reference.stlmax(signal, dimension, delay, evolution, theiler)
    assert kernels.stlmax(signal, dimension, delay, evolution, theiler) == pytest.approx(expected, rel=1e-9)


def test_the_kernel_survives_the_worst_signals(each_build):
    for signal in ([0, 1], [1, 1, 1], [0, np.nan, 1], [0, np.inf, 1], [1e308, -1e308, 0], [0, 5e-324, 0]):
        assert kernels.stlmax(np.array(signal, float), 1, 1, 1, 0) is None
    with pytest.raises(ValueError, match="sizes"):
        kernels.stlmax(np.arange(10.0), 4, 3, 1, 0)


def test_each_channel_has_its_own_reason():
    data = np.vstack([systems.noise(2, 1000), np.ones(1000), np.arange(1000) // 500])
    data[1, 7] = np.inf
    trend = pocketeeg.stlmax(data, 100, dimension=1)
    assert trend.reasons == [[""], ["missing samples"], ["flat"], ["no neighbours"]]
    assert np.isnan(trend.bits_per_s[:, 0]).tolist() == [False, True, True, True]


def test_a_window_too_short_for_the_embedding_is_refused():
    with pytest.raises(ValueError, match="needs at least 88"):
        pocketeeg.stlmax(systems.noise(1, 1000), 250, window_s=0.2)
