"""Datasets. Building one needs no TensorFlow; feeding one to the network does."""
