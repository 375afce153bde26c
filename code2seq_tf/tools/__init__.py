"""Whole packages that use the predictor. Only `cli/` and the public names import them."""
