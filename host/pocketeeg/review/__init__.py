"""What a reader does with the results: the viewer, their decisions, the reviewed report, and scoring."""
