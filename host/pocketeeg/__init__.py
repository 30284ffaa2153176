"""pocketeeg: record and analyse ambulatory EEG. A research instrument, not a medical device."""

from pocketeeg._version import __version__
from pocketeeg.analysis.dynamics import dynamics
from pocketeeg.analysis.nonlinear import nonlinear
from pocketeeg.analysis.registry import analyze
from pocketeeg.analysis.rhythms import rhythms
from pocketeeg.analysis.segments import segments
from pocketeeg.analysis.stability import stability
from pocketeeg.analysis.stlmax import stlmax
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
