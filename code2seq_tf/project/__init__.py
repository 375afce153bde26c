"""A project's stored index, and the names that a method takes from its twins there."""
