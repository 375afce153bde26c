"""The models that the paper compares itself with. docs/research.md describes them."""
