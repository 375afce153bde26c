"""Runs a path model in NumPy alone. Start with `network.py`, which follows the paper."""
