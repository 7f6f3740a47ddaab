"""Only `chord` calls this module."""
