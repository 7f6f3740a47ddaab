"""The results of many steps as tables. They are made chunk by chunk, so memory stays flat."""
