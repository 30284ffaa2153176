"""`pocketeeg check`"""

from typing import Annotated

import typer

from pocketeeg.cli.options import Port
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.check import check as check_device
from pocketeeg.device.device import Device


def check(
    port: Port = None,
    zero: Annotated[
        str | None,
        typer.Option(
            metavar="KOHM,...", help="The 16 impedances that check printed with all leads joined; calibrates the row."
        ),
    ] = None,
) -> None:
    """Test the converters, the card, the battery and the electrodes, and set the clock. Status 1 if any row fails."""
    try:
        zero_kohm = None if zero is None else [float(reading) for reading in zero.split(",")]
    except ValueError:
        raise typer.BadParameter("it takes 16 numbers with commas between.", param_hint="--zero") from None
    with Device(port) as device:
        report = check_device(device, zero_kohm=zero_kohm)
        device.set_time()
    print(report)
    if not report.passed:
        raise PocketEEGError("failed: " + ", ".join(row.name for row in report.rows if row.result == "fail") + ".")
