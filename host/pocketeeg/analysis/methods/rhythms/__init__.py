"""Rhythms (Dabye 2016)."""

from pocketeeg.analysis.engine.one_pass import Analysis
from pocketeeg.analysis.methods.rhythms.table import RhythmsPass

ANALYSIS = Analysis(RhythmsPass, tables=("rhythms",))
