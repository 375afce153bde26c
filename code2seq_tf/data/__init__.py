"""Datasets: building, storing and feeding them. Only `features`, `trie` and `pipeline` need TensorFlow."""
