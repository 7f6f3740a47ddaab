"""The second build of the modules that iterate. They are imported as those of `mopf._core`."""
