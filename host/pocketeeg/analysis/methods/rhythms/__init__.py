"""Rhythms (Dabye 2016)."""
