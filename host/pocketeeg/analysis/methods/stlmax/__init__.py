"""STLmax (Wolf 1985, after Iasemidis)."""
