"""Adaptive segments and their Lyapunov exponents (Golovko et al.)."""

from pocketeeg.analysis.engine.one_pass import Analysis
from pocketeeg.analysis.methods.segments.table import SegmentsPass

ANALYSIS = Analysis(SegmentsPass, tables=("segments",), by_default=False)
