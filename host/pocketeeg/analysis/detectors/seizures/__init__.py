"""Seizure candidates."""

from pocketeeg.analysis.detectors.seizures.tables import SeizuresPass
from pocketeeg.analysis.engine.one_pass import Analysis

ANALYSIS = Analysis(SeizuresPass, tables=("events", "seizures"))
