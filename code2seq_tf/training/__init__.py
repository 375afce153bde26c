"""Fitting a model. `plan` decides what to do without TensorFlow, and `run` does it."""
