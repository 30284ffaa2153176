"""The nonlinear predictor (Diambra and Malta 1999)."""

from pocketeeg.analysis.engine.one_pass import Analysis
from pocketeeg.analysis.methods.nonlinear.table import NonlinearPass

ANALYSIS = Analysis(NonlinearPass, tables=("nonlinear",), by_default=False)
