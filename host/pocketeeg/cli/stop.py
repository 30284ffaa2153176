"""`pocketeeg stop`"""

from pocketeeg.cli.console import show_warning
from pocketeeg.cli.options import Port
from pocketeeg.device.device import Device
from pocketeeg.device.study import describe_recording


def stop(port: Port = None) -> None:
    """End the study that the recorder is recording, or is waiting to go on with."""
    with Device(port) as device:
        what = describe_recording(device)
        if not what:
            print("The recorder is not recording, and has no study open.")
            return
        status = device.stop()
    print(f"Ended {what}. Take the card out, and run `pocketeeg import`.")
    if "card" in status.faults:
        show_warning(f"the card is {status.card}, so it may lack the end of the study")
