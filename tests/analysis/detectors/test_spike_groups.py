import numpy as np
import pytest

import pocketeeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.detectors.spike_groups.averages import average_of
from pocketeeg.analysis.detectors.spike_groups.clustering import STRAY, cluster
from pocketeeg.analysis.detectors.spike_groups.groups import group_flags
from pocketeeg.analysis.detectors.spike_groups.sketches import Sketches
from pocketeeg.analysis.engine import stretches
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import GAP
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.drawing.voltage_field import voltage_field
from tests import two_foci
from tests.spike_data import LABELS
from tests.support import public_data
from tests.two_foci import FOCI, TIMES_S, best_group, grouped, sources_of, with_foci


@pytest.fixture(scope="module")
def blinking():
    return two_foci.adult("MDD11_EO")


def noise(seconds):
    return np.random.default_rng(0).normal(0, 3, (len(LABELS), 250 * seconds))


def test_two_foci_and_the_blinks_each_make_one_group(blinking):
    recording, peaks_s, sources = with_foci(blinking)
    blinks_s = two_foci.blink_times_s(blinking)
    blinks_s = blinks_s[sources_of(blinks_s, peaks_s, sources) < 0]
    jitter_s = np.random.default_rng(0).uniform(-0.016, 0.016, len(peaks_s))
    numbers, groups = grouped(recording, times_s := np.concatenate([peaks_s + jitter_s, blinks_s]))
    assert len(groups) <= 8
    for source, place in enumerate([("T3", "left", ""), ("F4", "right", "")]):
        f1, number = best_group(numbers, sources_of(times_s, peaks_s, sources) == source)
        group = groups[number - 1]
        assert f1 >= 0.9
        assert (group.peak_channel, group.side, group.looks_like) == place
    assert groups[-1].looks_like == "blinks"
    assert groups[-1].count >= 0.8 * len(blinks_s) > 30


def test_the_analysis_groups_its_own_flags_however_the_recording_is_cut(blinking, monkeypatch):
    recording, peaks_s, sources = with_foci(blinking)
    result = pocketeeg.analyze(recording, "spikes")["spikes"]
    flags, groups = result.tables["spikes"], result.tables["spike_groups"]
    assert np.bincount(flags["group"])[1:].tolist() == groups["count"]
    assert len(groups["group"]) <= 8
    for source in 0, 1:
        assert best_group(flags["group"], sources_of(np.array(flags["onset"]), peaks_s, sources) == source)[0] >= 0.9
    monkeypatch.setattr(stretches, "STRETCH_S", 0.7)
    assert repr(pocketeeg.analyze(recording, "spikes")["spikes"].tables) == repr(result.tables)
    read_back = group_flags(Sketches(Source.open(recording)), result.value, flags["set_aside"])
    assert read_back.numbers == result.digest.numbers


def test_two_shapes_in_one_field_separate(blinking):
    slow = FOCI[0][0], lambda rng: np.interp(TIMES_S, [-0.07, 0, 0.11, 0.25], [0, -1, 0.2, 0])
    recording, peaks_s, sources = with_foci(blinking, [FOCI[0], slow])
    numbers = grouped(recording, peaks_s).numbers
    assert min(best_group(numbers, sources == source)[0] for source in (0, 1)) >= 0.9


@pytest.mark.filterwarnings("ignore:.*unknown unit")
def test_michigans_left_and_right_temporal_flags_separate():
    result = pocketeeg.analyze(pocketeeg.read(public_data("michigan/michigan_tle.edf")), "spikes")["spikes"]
    temporal = {"left": {"SP1", "F7", "T3"}, "right": {"SP2", "F8", "T4"}}
    found = set()
    for group in filter(lambda group: not group.looks_like, result.digest.groups):
        members = [
            flag for flag, number in zip(result.value, result.digest.numbers, strict=True) if number == group.group
        ]
        sides = [[side for side, names in temporal.items() if names & set(flag.channels)] for flag in members]
        assert not (["left"] in sides and ["right"] in sides)
        found |= {group.side} if [group.side] in sides else set()
    assert found == {"left", "right"}


def test_the_measures_have_known_answers_through_offset_hum_and_a_gap():
    data, peaks_s = noise(100), np.arange(5.0, 95, 3)
    triangle = {"T4": 1, "T6": 0.5}, lambda rng: np.interp(TIMES_S, [-0.04, 0, 0.04], [0, -1, 0])
    for peak_s in peaks_s:
        two_foci.add_discharge(data, peak_s, triangle, np.random.default_rng(int(peak_s)), (100, 100))
    data += 30_000 + np.outer(np.arange(16), 20 * np.sin(2 * np.pi * 50 * np.arange(data.shape[1]) / 250))
    data[0, 5000:6000] = np.nan
    recording = Recording.from_array(data, 250, LABELS, [Annotation(93, 10, GAP)])
    (group,) = grouped(recording, peaks_s).groups
    assert group[:5] == (1, 30, pytest.approx(30 / 93 * 3600, abs=0.01), "T4", "right")
    assert (group.amplitude_uv, group.width_ms) == pytest.approx((100, 40), rel=0.08)
    assert group.consistency > 0.9

    average = average_of(Source.open(recording), [SpikeFlag(peak_s, 0, (), 0) for peak_s in peaks_s])
    assert (average.labels[average.peak.row], average.peak.amplitude_uv) == ("T4", pytest.approx(-100, rel=0.08))
    grid_uv = voltage_field(average.labels, average.field_uv).grid_uv
    assert np.unravel_index(grid_uv.argmin(), grid_uv.shape) == (20, 36)  # level with Cz, and 0.8 to the right


def test_a_bipolar_montage_gives_the_map_of_its_electrodes():
    chains = "Fp1 F7 T3 T5 O1", "Fp1 F3 C3 P3 O1"
    pairs = [pair for chain in chains for pair in zip(chain.split(), chain.split()[1:], strict=False)]
    values_uv = np.array([100.0 * ((minus == "T3") - (plus == "T3")) for plus, minus in pairs])
    grid_uv = voltage_field(["-".join(pair) for pair in pairs], values_uv).grid_uv
    assert np.unravel_index(grid_uv.argmin(), grid_uv.shape) == (20, 4)


POLES = {"Fp1": 1, "Fp2": 1, "F3": 0.4, "F4": 0.4, "F7": 0.3, "F8": 0.3}


@pytest.mark.parametrize(
    ("focus", "interval_s", "look"),
    [
        (FOCI[0], 1 / 3, ""),
        (FOCI[1], 1, ""),  # periodic discharges
        ((POLES, lambda rng: np.exp(-0.5 * (TIMES_S / 0.06) ** 2)), 3, "blinks"),
        ((POLES, two_foci.spike_and_wave), 3, ""),
        ((POLES, two_foci.sharp_wave), 3, ""),
    ],
)
def test_only_blinks_are_marked(focus, interval_s, look):
    data, rng, peaks_s = noise(60), np.random.default_rng(0), np.arange(2, 58, interval_s)
    for peak_s in peaks_s:
        two_foci.add_discharge(data, peak_s, focus, rng, (90, 110))
    (group,) = grouped(Recording.from_array(data, 250, LABELS), peaks_s[1:-1:3]).groups
    assert group.looks_like == look


def test_there_are_at_most_twelve_groups_and_the_smallest_join_the_strays():
    data, rng = noise(330), np.random.default_rng(0)
    sources = rng.permutation(np.repeat(np.arange(16), [6] * 5 + [12] * 11))
    peaks_s = 2.0 + 2 * np.arange(len(sources))
    for peak_s, source in zip(peaks_s, sources, strict=True):
        two_foci.add_discharge(data, peak_s, ({LABELS[source]: 1}, two_foci.spike_and_wave), rng)
    groups = grouped(Recording.from_array(data, 250, LABELS), peaks_s).groups
    assert [(group.count, group.looks_like) for group in groups] == [(12, "")] * 11 + [(30, "strays")]


def test_a_rare_kind_is_found_among_thousands():
    rng = np.random.default_rng(0)
    kinds = np.zeros(8000, int)
    kinds[rng.choice(len(kinds), 8, replace=False)] = 1
    rows = np.eye(100)[kinds] + rng.normal(0, 0.07, (len(kinds), 100))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    labels = cluster(len(rows), rows.__getitem__)[0]
    assert STRAY not in labels
    assert len(set(zip(kinds, labels, strict=True))) == len(set(labels)) == 2


@pytest.mark.parametrize("times_s", [[], [0], [0, 5, 9.999], [1, 2, 3, 4, 5, 6]])
@pytest.mark.parametrize("value", [0, np.nan])
def test_few_flags_on_nothing_are_strays(times_s, value):
    numbers, groups = grouped(Recording.from_array(np.full(1000, value), 100, ["a"]), times_s)
    assert (numbers, [group.looks_like for group in groups]) == ([1] * len(times_s), ["strays"] * bool(times_s))
