"""Templates for rows of length 1, with no count given: Ward's method cuts too finely, and like parts are joined."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import FloatArray

Numbers = NDArray[np.intp]

STRAY = -1
SMALLEST_GROUP = 3
SAME_SOURCE = 0.8  # clusters are joined if their averages, less their noise, correlate so well
# A large cluster sheds small ones, of those members that fell on a blink or another wave. They are joined sooner.
_OFFSHOOT_SHARE, _OFFSHOOT_SOURCE = 0.1, 0.6
LEAST_MATCH = 0.45  # a flag that correlates less with every template is a stray
_LEAST_COHERENCE = 0.3  # the mean correlation between two members of a cluster
_FIRST_CLUSTERS = 40
_SAMPLE = 1200  # rows that templates are made from in one round
_ROUNDS = 3
_REFINEMENTS = 3
_CHUNK = 500


def cluster(count: int, features: Callable[[Numbers], FloatArray]) -> tuple[Numbers, FloatArray]:
    """Each row's cluster or STRAY, and its correlation with that cluster's template.

    Each round samples the rows that no template has matched, so a rare kind is found beside a common one.
    """
    labels, matches = np.full(count, STRAY), np.zeros(count)
    chosen = np.empty(0, np.intp)
    for _ in range(_ROUNDS):
        unseen = np.setdiff1d(np.flatnonzero(labels == STRAY), chosen)
        if len(unseen) < SMALLEST_GROUP:
            break
        matched = evenly_spaced(np.flatnonzero(labels != STRAY), _SAMPLE // 2)
        for label in range(labels.max() + 1):  # a small cluster of an earlier round must not be lost
            matched = np.union1d(matched, evenly_spaced(np.flatnonzero(labels == label), 10))
        chosen = np.union1d(matched, evenly_spaced(np.flatnonzero(labels == STRAY), _SAMPLE))
        templates = _templates(features(chosen))
        for numbers in chunks(np.arange(count)):
            labels[numbers], matches[numbers] = _nearest(features(numbers), templates)
    return labels, matches


def evenly_spaced(numbers: Numbers, most: int) -> Numbers:
    return numbers[np.linspace(0, len(numbers) - 1, min(most, len(numbers))).round().astype(np.intp)]


def chunks(numbers: Numbers) -> Iterator[Numbers]:
    return (numbers[first : first + _CHUNK] for first in range(0, len(numbers), _CHUNK))


def _templates(rows: FloatArray) -> FloatArray:
    from scipy.cluster.hierarchy import fcluster, linkage  # slow to import, and the viewer must open quickly

    distances = np.sqrt(np.maximum(2 - 2 * (rows @ rows.T)[~np.tri(len(rows), dtype=np.bool_)], 0))
    labels: Numbers = fcluster(linkage(distances, "ward"), min(_FIRST_CLUSTERS, len(rows) // 2), "maxclust").astype(int)
    for smallest in [2] + [SMALLEST_GROUP] * _REFINEMENTS:
        sums = _joined(rows, labels, smallest)
        templates = np.asarray(sums / np.linalg.norm(sums, axis=1, keepdims=True))
        labels = _nearest(rows, templates)[0]
    return templates


def _joined(rows: FloatArray, labels: Numbers, smallest: int) -> FloatArray:
    """The sum of each cluster's rows, after those of one source are joined and the loose ones are dropped."""
    members = np.arange(labels.max() + 1)[:, np.newaxis] == labels
    members = members[members.sum(axis=1) >= smallest]
    sums, counts = members @ rows, members.sum(axis=1)
    firm = _coherences(sums, counts) >= _LEAST_COHERENCE
    sums, counts = sums[firm], counts[firm]
    while len(counts) > 1:
        # Dividing by the coherence undoes the shrinking of an average by its members' noise.
        scaled = sums / (counts * np.sqrt(_coherences(sums, counts)))[:, np.newaxis]
        is_offshoot = np.minimum.outer(counts, counts) <= _OFFSHOOT_SHARE * np.maximum.outer(counts, counts)
        likeness = np.triu(scaled @ scaled.T, 1)
        likeness[likeness < np.where(is_offshoot, _OFFSHOOT_SOURCE, SAME_SOURCE)] = 0
        kept, gone = np.unravel_index(likeness.argmax(), likeness.shape)
        if not likeness[kept, gone]:
            break
        sums[kept] += sums[gone]
        counts[kept] += counts[gone]
        sums, counts = np.delete(sums, gone, axis=0), np.delete(counts, gone)
    return np.asarray(sums)


def _coherences(sums: FloatArray, counts: Numbers) -> FloatArray:
    return np.asarray(((sums**2).sum(axis=1) - counts) / (counts * (counts - 1)))


def _nearest(rows: FloatArray, templates: FloatArray) -> tuple[Numbers, FloatArray]:
    if not len(templates):
        return np.full(len(rows), STRAY), np.zeros(len(rows))
    correlations = rows @ templates.T
    matches = correlations.max(axis=1)
    return np.where(matches >= LEAST_MATCH, correlations.argmax(axis=1), STRAY), matches
