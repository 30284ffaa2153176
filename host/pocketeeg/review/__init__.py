"""What a reader does with the results: the viewer, their decisions, and scoring against a reference."""
