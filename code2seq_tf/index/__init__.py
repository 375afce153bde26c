"""Searches among the methods of a project."""
