"""Spike flags sorted into groups by scalp field and waveform. It needs only their times and the EEG around them."""
