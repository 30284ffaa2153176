"""pocketeeg: record and analyse ambulatory EEG. A research instrument, not a medical device."""

from pocketeeg._version import __version__
from pocketeeg.analysis.methods.dynamics.method import dynamics
from pocketeeg.analysis.methods.nonlinear.method import nonlinear
from pocketeeg.analysis.methods.rhythms.method import rhythms
from pocketeeg.analysis.methods.segments.method import segments
from pocketeeg.analysis.methods.stability.method import stability
from pocketeeg.analysis.methods.stlmax.method import stlmax
from pocketeeg.analysis.registry import analyze
from pocketeeg.core.errors import PocketEEGError, PocketEEGWarning
from pocketeeg.core.recording import Annotation, Recording
from pocketeeg.device import Device
from pocketeeg.device.check import check
from pocketeeg.reading import read

__all__ = [
    "Annotation",
    "Device",
    "PocketEEGError",
    "PocketEEGWarning",
    "Recording",
    "__version__",
    "analyze",
    "check",
    "dynamics",
    "nonlinear",
    "read",
    "rhythms",
    "segments",
    "stability",
    "stlmax",
]
