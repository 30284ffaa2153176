"""The pocketeeg firmware."""

VERSION = "0.2.0"
