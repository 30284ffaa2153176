from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pocketeeg.analysis.detectors.seizures.candidates import Candidates, SeizureCandidate
from pocketeeg.analysis.detectors.seizures.model import threshold


def spans_s(evidence, sensitivity=5):
    """Each window lasts 2 s."""
    candidates = Candidates(threshold(sensitivity))
    for number, value in enumerate(evidence):
        alone = SeizureCandidate(2 * number, 2, 2 * number + 1, 0.5, (), "", 0, 0, 0, {})
        candidates.add(2 * number, 2 * number + 2, value, lambda alone=alone: alone)
    return [(each.onset_s, each.onset_s + each.duration_s) for each in candidates.finish()]


def test_a_candidate_takes_in_its_flanks_and_short_pauses():
    assert spans_s([-9, -3, -1, 2, -4, -4, 1, -1.5, -2.8, *[-9] * 6, 0.5, -9]) == [(4, 16), (30, 32)]


def test_a_weak_stretch_before_a_seizure_does_not_move_its_onset():
    evidence = [-9, *[-2.8] * 60, 4, 4, -9]
    assert spans_s(evidence) == [(122, 126)]
    assert spans_s(evidence, sensitivity=9) == [(2, 122), (122, 126)]


STRETCHES = st.lists(st.tuples(st.floats(-7, 5) | st.just(-np.inf), st.integers(1, 12)), max_size=40)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(STRETCHES)
def test_whatever_is_found_at_one_level_is_found_alike_at_all_higher_ones(stretches):
    evidence = [value for value, count in stretches for _ in range(count)]
    by_level = [spans_s(evidence, level) for level in range(1, 10)]
    for lower, higher in pairwise(by_level):
        assert set(lower) <= set(higher)
    for level, spans in enumerate(by_level, 1):
        assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))
        assert bool(spans) == (max(evidence, default=-9) > threshold(level))
