"""Work that takes more than one solve, or a different one."""
