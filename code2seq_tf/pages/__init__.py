"""The HTML pages: `explain`, the demo, and the reports of `evaluate` and `compare`."""
