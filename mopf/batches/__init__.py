"""Many independent solves of one case, in steps that differ in loads, limits and costs."""
