import numpy as np
import pytest

from pocketeeg import Recording
from pocketeeg.core.resampling import resampled


@pytest.mark.parametrize("rate_hz", [100, 128, 173.61, 256, 500, 1024])
def test_a_sine_on_a_large_offset_keeps_its_value_and_timing(rate_hz):
    def wave(count, rate):
        return 60_000 + 50 * np.sin(2 * np.pi * 11 * np.arange(count) / rate)

    result = resampled(Recording.from_array(wave(round(8 * rate_hz), rate_hz), rate_hz, ["Cz"]), 250)
    whole = result.data()
    np.testing.assert_allclose(whole[0, 50:-50], wave(result.sample_count, 250)[50:-50], rtol=0, atol=0.1)
    assert result.duration_s == pytest.approx(8, abs=0.005)
    np.testing.assert_allclose(np.hstack([result.samples(n, n + 333) for n in range(0, 2100, 333)]), whole, atol=1e-7)
