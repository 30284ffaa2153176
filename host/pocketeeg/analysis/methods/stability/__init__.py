"""MVAR stability (Hocepied 2008)."""

from pocketeeg.analysis.engine.one_pass import Analysis
from pocketeeg.analysis.methods.stability.table import StabilityPass

ANALYSIS = Analysis(StabilityPass, tables=("stability",))
