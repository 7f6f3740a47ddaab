"""The compiled interior-point solver. It knows arrays, and nothing of files, units or names."""
