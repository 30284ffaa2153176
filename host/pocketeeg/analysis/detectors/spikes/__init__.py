"""Spike flags, from the device's own detector."""

from pocketeeg.analysis.detectors.spikes.tables import SpikesPass
from pocketeeg.analysis.engine.one_pass import Analysis

ANALYSIS = Analysis(SpikesPass, tables=("spikes", "spike_groups"))
