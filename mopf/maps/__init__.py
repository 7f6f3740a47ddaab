"""The grid as a picture: what `plots.network` and the report both draw."""
