"""The pocketeeg firmware."""

VERSION = "0.3.0"
