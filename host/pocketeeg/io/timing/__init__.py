"""The rate and the gaps that a counter and a column of time stamps show, for text files and XDF."""
