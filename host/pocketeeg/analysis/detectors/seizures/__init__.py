"""Seizure candidates."""
