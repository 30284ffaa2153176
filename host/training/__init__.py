"""Seeded scripts that make the detectors' weights from the public EEG in ../shared/data."""
