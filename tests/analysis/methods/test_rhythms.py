import numpy as np
import pytest
from scipy.signal import freqz, lfilter
from statsmodels.regression import linear_model
from statsmodels.tsa.ar_model import ar_select_order
from statsmodels.tsa.arima.model import ARIMA

import pocketeeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.engine.montage import derivations
from pocketeeg.analysis.methods.rhythms import autoregression
from pocketeeg.core.recording import GAP
from tests.analysis import systems
from tests.support import public_data

LABELS = ["Fp1", "F7", "T3", "T5", "O1", "Fp2", "F8", "T4", "T6", "O2", "C3", "C4"]
TAPS = [1, -1.1, 0.9, -0.3]


def process(samples):
    series = lfilter([1], TAPS, systems.noise(1, samples))
    return series - series.mean()


def background(seconds=60, rate_hz=250):
    return lfilter([0.1], [1, -0.95], systems.noise(len(LABELS), seconds * rate_hz))


def at_t4(data, labels, rate_hz, size_uv=60):
    data[labels.index("T4")] += size_uv * np.sin(2 * np.pi * 3 * np.arange(data.shape[1]) / rate_hz)
    return data


@pytest.mark.filterwarnings("ignore:yule_walker currently returns")
def test_yule_walker_and_burg_agree_with_statsmodels():
    series = process(2559)
    ours, (coefficients, deviation) = (
        autoregression.yule_walker(series, 10)[-1],
        linear_model.yule_walker(series[0], 10, "mle"),
    )
    np.testing.assert_allclose(np.append(*ours), [*coefficients, deviation**2], atol=1e-9)
    ours, (coefficients, variance) = autoregression.burg(series, 10)[-1], linear_model.burg(series[0], 10)
    np.testing.assert_allclose(ours.coefficients[0], coefficients, atol=1e-9)
    assert ours.variances[0] == pytest.approx(variance, rel=0.005)  # they divide by the length less the order


def test_maximum_likelihood_agrees_with_statsmodels_where_burg_does_not():
    series = process(40)
    expected = ARIMA(series[0], order=(3, 0, 0), trend="n").fit(method="innovations_mle").params
    ours = autoregression.maximum_likelihood(series, 3)[-1]
    np.testing.assert_allclose(np.append(*ours), expected, rtol=1e-3)
    assert np.abs(autoregression.burg(series, 3)[-1].coefficients - expected[:3]).max() > 0.005


@pytest.mark.parametrize(
    ("method", "criterion"), [("burg", "bic"), ("burg", "aic"), ("yule-walker", "aicc"), ("mle", "bic")]
)
def test_the_order_and_spectrum_of_a_known_process(method, criterion):
    steps = process(2560)
    found = pocketeeg.rhythms(steps.cumsum(), 128, method=method, order=criterion)
    expected = ar_select_order(steps[0, 1:], 30, criterion[:3], trend="n").ar_lags
    assert found.orders.item() == len(expected)
    true = 2 * 20**2 / 128 * np.abs(freqz([1], TAPS, found.frequencies_hz, fs=128)[1]) ** 2
    clearly_kept, clearly_not = true > 2.4 * true.mean(), true < 1.6 * true.mean()
    np.testing.assert_allclose(found.kept_spectra[0, clearly_kept], true[clearly_kept], rtol=0.25)
    assert clearly_kept.any()
    assert not found.kept_spectra[0, clearly_not].any()


@pytest.mark.parametrize("rate_hz", [100, 250, 512])
@pytest.mark.parametrize("bipolar", [False, True])
def test_a_3_hz_rhythm_at_t4_is_localised(rate_hz, bipolar):
    data, labels = at_t4(background(60, rate_hz), LABELS, rate_hz), LABELS
    if bipolar:
        montage = derivations(LABELS)
        data, labels = [data[d.plus] - data[d.minus] for d in montage], [d.label for d in montage]
    result = pocketeeg.analyze(Recording.from_array(data, rate_hz, labels), "rhythms")["rhythms"]
    assert result.summary["slow_in_most_epochs"] == ["F8-T4", "T4-T6"]
    table = result.tables["rhythms"]
    assert table["peak_hz"][table["delta"] == 1] == pytest.approx([3, 3], abs=0.5)


def test_it_is_localised_on_real_eeg_too():
    recording = pocketeeg.read(min(public_data("eegmat").glob("*.edf")))
    labels = [label.removeprefix("EEG ") for label in recording.channels[:19]]
    found = pocketeeg.rhythms(at_t4(recording.data(0, 60)[:19], labels, 500), 500, labels)
    assert [found.derivations[row] for row in np.flatnonzero(found.share_kept("delta") > 0.5)] == ["F8-T4", "T4-T6"]


def test_a_fault_costs_only_its_derivations_and_epochs():
    data = background()
    data[LABELS.index("T3")], data[LABELS.index("T4"), 100] = 5, np.nan
    result = pocketeeg.analyze(Recording.from_array(data, 250, LABELS, [Annotation(45, 1, GAP)]), "rhythms")["rhythms"]
    table = result.tables["rhythms"]
    rows = dict(zip(table["derivation"], zip(table["epochs"], table["not_computed"], strict=True), strict=True))
    assert (rows["F7-T3"], rows["F8-T4"], rows["Fp1-F7"]) == ((0, "flat, gap"), (1, ""), (2, ""))


@pytest.mark.parametrize("method", autoregression.ESTIMATORS)
def test_noiseless_signals_give_finite_spectra(method):
    time_s = np.arange(2560) / 128
    found = pocketeeg.rhythms([np.sin(2 * np.pi * 10 * time_s), time_s, (-1.0) ** np.arange(2560)], 128, method=method)
    assert np.isfinite(found.kept_spectra).all()
    assert found.share_kept("alpha")[0] == 1


@pytest.mark.parametrize("bad", [{"method": "welch"}, {"order": 31}, {"threshold": 0}, {"channels": ["T3"]}])
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        pocketeeg.rhythms(background(20), 250, **bad)
