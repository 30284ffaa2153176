"""One module a published method, each with `section(result, stamp)`."""

from collections.abc import Callable

from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.methods.dynamics import report as dynamics
from pocketeeg.analysis.methods.nonlinear import report as nonlinear
from pocketeeg.analysis.methods.rhythms import report as rhythms
from pocketeeg.analysis.methods.segments import report as segments
from pocketeeg.analysis.methods.stability import report as stability
from pocketeeg.drawing.section import Section

SECTIONS: dict[str, Callable[[Result, str], Section]] = {
    "stability": stability.section,
    "rhythms": rhythms.section,
    "segments": segments.section,
    "nonlinear": nonlinear.section,
    "dynamics": dynamics.section,
}
