"""The models that the paper compares itself with. docs/baselines.md describes them."""
