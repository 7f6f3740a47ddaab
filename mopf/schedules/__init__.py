"""One optimisation over many steps, tied by ramp limits and stored energy."""
