import numpy as np
import pytest
from scipy.signal import lfilter

import pocketeeg
from pocketeeg.analysis.engine import kernels
from tests.analysis import segment_reference, systems
from tests.support import public_data

WEIGHTS = np.random.default_rng(0).uniform(-0.5, 0.5, 46)


@pytest.fixture(params=[True, False], ids=["best build", "portable build"])
def each_build(request):
    kernels.allow_avx2(request.param)
    yield
    kernels.allow_avx2(True)


def assert_as_the_reference(signal, *settings):
    signal = (signal - signal.min()) / np.ptp(signal) * 2 - 1
    found = kernels.segment(signal, WEIGHTS, *settings)
    expected = segment_reference.segment(signal, WEIGHTS, *settings)
    assert found[:, 0].tolist() == expected[:, 0].tolist()
    assert len(set(np.diff(found[:, 0], prepend=0))) > 1  # the training points did slide
    np.testing.assert_allclose(found[:, 1], expected[:, 1], atol=1e-3)


@pytest.mark.parametrize("closed_loop", [True, False])
def test_coloured_noise_agrees_with_the_reference(each_build, closed_loop):
    assert_as_the_reference(lfilter([1], [1, -1.2, 0.5], systems.noise(1, 600)[0]), 30, 5, 0.1, closed_loop)


def test_real_eeg_agrees_with_the_reference(each_build):
    signal = pocketeeg.read(min(public_data("siena").rglob("*.edf"))).data(0, 4)[0]
    assert_as_the_reference(signal, 30, 5, 0.1, True)


def nats(signal):
    """Of each segment, in windows of 500 samples."""
    found = pocketeeg.segments(signal, 1, window_s=500).bits_per_s * np.log(2)
    low, median, high = np.percentile(found, [25, 50, 75])
    print(
        f"{len(found)} segments: median {median:.3f} nats, quartiles {low:.3f} and {high:.3f}, {sum(found <= 0)} marked"
    )
    return found


@pytest.mark.parametrize(("system", "known"), [(systems.logistic, np.log(2)), (systems.henon, 0.42)])
def test_maps_give_their_known_exponents(system, known):
    assert np.median(nats(system(20_000))) == pytest.approx(known, rel=0.15)


def test_a_sine_barely_diverges():
    assert np.median(nats(np.sin(0.37 * np.arange(20_000)))) == pytest.approx(0, abs=0.05)


def test_a_change_of_dynamics_ends_a_segment():
    time = np.arange(600)
    found = pocketeeg.segments(np.where(time < 333, np.sin(0.3 * time), np.cos(1.1 * time)), 1, window_s=600)
    assert found.onsets_s.tolist() == [0, 333]


@pytest.mark.parametrize("seed", range(20))
def test_segments_abut_and_fill_any_signal(each_build, seed):
    random = np.random.default_rng(seed)
    length = [0, 69, 70, 71, 139, 140][seed] if seed < 6 else random.integers(70, 400)
    signal = random.choice([-1, 0, 5e-324, 1], length) if seed % 2 else random.uniform(-1, 1, length)
    weights = WEIGHTS * random.choice([0, 1, 1e3, 1e300])
    stops, exponents = kernels.segment(signal, weights, *random.integers(0, 400, 2), 0.1, seed % 3).T
    assert (np.diff(stops, prepend=0) >= 70).all()
    assert 0 <= length - stops.max(initial=0) < 70
    assert np.isfinite(exponents).all()


def test_the_kernel_refuses_the_worst_input(each_build):
    for value in (np.nan, np.inf, 1.5):
        assert kernels.segment(np.append(np.zeros(99), value), WEIGHTS, 30, 5, 0.1, True) is None
    with pytest.raises(ValueError, match="sizes"):
        kernels.segment(np.zeros(100), WEIGHTS[:45], 30, 5, 0.1, True)
    arrays = [kernels._array(array) for array in (np.zeros(140), WEIGHTS, np.empty(3))]
    status = kernels._lib.segment(*arrays[0], *arrays[1], 30, 5, 0.1, 1, *arrays[2], kernels._ffi.new("size_t *"))
    assert status == kernels._lib.KERNEL_BAD_SIZE
