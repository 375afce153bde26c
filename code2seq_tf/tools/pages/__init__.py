"""The HTML pages of `explain`, `duplicates` and the demo."""
