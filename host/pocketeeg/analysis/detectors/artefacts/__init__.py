"""Where and why the EEG cannot be read."""

from pocketeeg.analysis.detectors.artefacts.stage import ArtefactsPass
from pocketeeg.analysis.engine.one_pass import Analysis

ANALYSIS = Analysis(ArtefactsPass, tables=("artefacts",))
