"""CSV, TSV and other text: finding the layout and the clock, reading, and writing."""
