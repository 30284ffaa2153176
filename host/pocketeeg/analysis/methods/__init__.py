"""Published methods, one a folder. `method` computes and tabulates; `report` draws."""
