"""The HTTP server behind `serve` and `demo`. docs/serving.md is the manual."""
