"""What turns lines of contexts into answers: NumPy, a SavedModel, or a TF Serving server."""
