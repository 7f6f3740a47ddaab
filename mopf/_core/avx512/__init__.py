"""The third build of the factorisation. It is imported as a module of `mopf._core`."""
