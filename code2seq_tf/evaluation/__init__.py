"""Metrics, and the scoring of models and of files."""
