"""`pocketeeg check`"""

from typing import Annotated

import typer

from pocketeeg.cli.options import Port, Zero, as_usage_error, zero_of
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.check import DEFAULT_HOURS
from pocketeeg.device.check import check as check_device
from pocketeeg.device.device import Device
from pocketeeg.device.study import checked_seconds, refuse_if_recording


def check(
    port: Port = None,
    zero: Zero = None,
    hours: Annotated[
        float, typer.Option(callback=as_usage_error(checked_seconds), help="How long the card and the cell must last.")
    ] = DEFAULT_HOURS,
) -> None:
    """Set the clock, and test the converters, card, cell, electrodes, clock and settings. Status 1 if a row fails."""
    zero_kohm = zero_of(zero)
    with Device(port) as device:
        refuse_if_recording(device)
        device.set_time()
        report = check_device(device, zero_kohm=zero_kohm, hours=hours)
    print(report)
    if not report.passed:
        raise PocketEEGError(f"failed: {', '.join(report.failures)}.")
