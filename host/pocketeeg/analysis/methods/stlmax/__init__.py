"""STLmax (Wolf 1985, after Iasemidis)."""

from pocketeeg.analysis.engine.one_pass import Analysis
from pocketeeg.analysis.methods.stlmax.table import STLmaxPass

ANALYSIS = Analysis(STLmaxPass, tables=("stlmax",))
