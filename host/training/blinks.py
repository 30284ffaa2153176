"""Remakes the blink model of the `nonlinear` analysis: python -m host.training.blinks"""

import json

import numpy as np

from pocketeeg.analysis.methods.nonlinear.predictor import Predictor
from pocketeeg.analysis.methods.nonlinear.second_opinion import BLINK_FILE, RATE_HZ, TRAINING_POINTS, prepared

from . import spike_examples
from .public_eeg import DATA, ROOT, sixteen_channels

DIMENSION = 6  # the paper's, for its blink model
SEGMENT_START_S, BLINKS_START_S = 30, 46.5  # the 4 s from there hold four blinks, model-labelled
CREDIT = "Fitted to Fp1 of PN05-2, Siena Scalp EEG (Detti, Vatti, Zabalo Manrique de Lara 2020; PhysioNet; CC BY 4.0)"


def fit() -> Predictor:
    fp1_uv = sixteen_channels(DATA / "siena" / "PN05-2_baseline.edf")[0]
    signal = prepared(fp1_uv[SEGMENT_START_S * spike_examples.RATE_HZ :], spike_examples.RATE_HZ, 50)
    targets = round((BLINKS_START_S - SEGMENT_START_S) * RATE_HZ) + np.arange(TRAINING_POINTS)
    return Predictor.fit(signal / np.abs(signal).max(), targets, DIMENSION)


if __name__ == "__main__":
    text = json.dumps({"credit": CREDIT, "weights": fit().weights.round(8).tolist()}, indent=1)
    (ROOT / "host/pocketeeg/analysis/methods/nonlinear" / BLINK_FILE).write_text(text + "\n")
