"""All 500 Bonn signals beside Golovko et al.'s table: python -m tests.benchmarks.segments_bonn [--variants]

The defaults and the variants were fixed before the first run on these signals.
"""

import sys

import numpy as np
from sklearn.metrics import roc_auc_score

import pocketeeg
from host.training.public_eeg import bonn_set
from tests.support import public_data

RATE_HZ = 173.61
PAPER = {"A": 0, "B": 0, "C": 6, "D": 32, "E": 92}
VARIANTS = {
    "another seed": {"seed": 1},
    "0.1 on a scale of 0..1": {"max_error": 0.2},
    "one-step prediction": {"closed_loop": False},
    "less training": {"first_steps": 10, "later_steps": 2},
    "more training": {"first_steps": 100, "later_steps": 20},
}


def report(name, options):
    def whole(signal):
        return pocketeeg.segments(signal, RATE_HZ, window_s=len(signal) / RATE_HZ, threads=1, **options)

    print(f"{name}\nset  paper  flagged  segments  marked  median bits/s")
    shares = {}
    for letter, published in PAPER.items():
        found = [whole(signal) for signal in bonn_set(letter)]
        shares[letter] = [np.average(one.marked, weights=one.durations_s) for one in found]
        flagged = sum(one.marked.any() for one in found)
        marked = np.concatenate([one.marked for one in found])
        median = np.median(np.concatenate([one.bits_per_s for one in found]))
        print(f"{letter:3} {published:6} {flagged:8} {len(marked):9} {marked.mean():7.0%} {median:14.1f}")
    scores = shares["A"] + shares["B"] + shares["E"]
    print(f"AUC of the share of time marked, E against A and B: {roc_auc_score([0] * 200 + [1] * 100, scores):.2f}\n")


if __name__ == "__main__":
    public_data("bonn")
    for name, options in {"defaults": {}, **(VARIANTS if "--variants" in sys.argv else {})}.items():
        report(name, options)
