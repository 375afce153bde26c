"""Source text to path contexts. Nothing here imports TensorFlow."""
