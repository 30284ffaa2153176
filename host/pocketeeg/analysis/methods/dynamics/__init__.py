"""Channel dynamics (Cabrerizo et al. 2007)."""

from pocketeeg.analysis.engine.one_pass import Analysis
from pocketeeg.analysis.methods.dynamics.table import DynamicsPass

ANALYSIS = Analysis(DynamicsPass, tables=("dynamics",), by_default=False)
