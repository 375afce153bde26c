"""The stored index of a project, and the searches on it. docs/tools.md is the manual."""
