"""The report's sections for `nonlinear` and `dynamics`."""

import numpy as np
import pytest

import pocketeeg
from pocketeeg.analysis.registry import report_module
from pocketeeg.drawing.style import data_url, pixels_of, report_style
from pocketeeg.sim.synthetic import synthetic_eeg


@pytest.mark.parametrize("name", ["nonlinear", "dynamics"])
def test_a_section_has_a_stamped_figure(name):
    with report_style():
        section = report_module(name).section(pocketeeg.analyze(synthetic_eeg(), name)[name], "Synthetic EEG")
        assert data_url(pixels_of(section.figure)).startswith("data:image/png")
    assert section.figure.get_suptitle() == "Synthetic EEG"


@pytest.mark.parametrize(
    ("name", "samples", "text"),
    [
        ("nonlinear", 10, "shorter than the warm-up"),
        ("nonlinear", 2500, "no flag"),
        ("dynamics", 10, "shorter than 20 s"),
        ("dynamics", 2500, "1 flat"),
    ],
)
def test_an_empty_section_says_why(name, samples, text):
    recording = pocketeeg.Recording.from_array(np.zeros(samples), 100, ["Cz"])
    section = report_module(name).section(pocketeeg.analyze(recording, name)[name], "")
    assert text in section.text
    assert section.figure is None
