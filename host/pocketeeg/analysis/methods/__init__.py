"""Published methods, one a folder: `method` computes, `table` runs it in `analyze`, and `report` draws."""
