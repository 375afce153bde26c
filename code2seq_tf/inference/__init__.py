"""The predictor, its results, and the backends that run a model."""
