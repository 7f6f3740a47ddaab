"""From a case, indices and limits to flat per-unit arrays, and back to a result."""
