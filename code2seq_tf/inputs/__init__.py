"""From records and lines to tensors: the vocabularies, and one module for each view."""
