"""The product's own detectors, one a folder."""
