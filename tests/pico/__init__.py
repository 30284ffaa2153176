"""The firmware on a stock MicroPython image in an emulated RP2040. docs/firmware.md describes the rig."""
