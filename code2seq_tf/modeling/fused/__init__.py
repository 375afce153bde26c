"""Tricks that make the network fast and change no result."""
