"""Channel dynamics (Cabrerizo et al. 2007)."""
