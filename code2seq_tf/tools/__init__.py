"""What is built on a trained model: review, search, and the pages."""
