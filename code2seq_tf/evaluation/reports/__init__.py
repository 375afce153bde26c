"""The HTML reports of `evaluate`, `compare` and `table`."""
