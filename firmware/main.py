import micropython

micropython.kbd_intr(-1)  # first of all: USB is up already, and 0x03 is an ordinary byte in a host's frame

import machine  # noqa: E402

machine.WDT(timeout=4000)  # whatever goes wrong from here on ends in a restart

from eegfw import app  # noqa: E402

app.run()
