"""What the studies return, as data in the rows and units of the case."""
