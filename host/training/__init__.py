"""Seeded scripts that make the detectors' weights from public EEG. docs/training.md explains."""
