"""What the index answers: search, similar methods and duplicates."""
