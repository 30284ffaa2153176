"""One module a published method, each with `section(result, stamp)`."""

from collections.abc import Callable

from pocketeeg.analysis.engine.result import Result
from pocketeeg.review.sections import dynamics, nonlinear, rhythms, segments, stability
from pocketeeg.review.sections.section import Section

SECTIONS: dict[str, Callable[[Result, str], Section]] = {
    "stability": stability.section,
    "rhythms": rhythms.section,
    "segments": segments.section,
    "nonlinear": nonlinear.section,
    "dynamics": dynamics.section,
}
