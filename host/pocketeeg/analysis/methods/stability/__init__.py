"""MVAR stability (Hocepied 2008)."""
