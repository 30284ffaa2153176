"""EDF and BDF: the header, lazy reading, and writing."""
