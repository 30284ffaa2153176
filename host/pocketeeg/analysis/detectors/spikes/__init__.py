"""Spike flags, from the device's own detector."""
