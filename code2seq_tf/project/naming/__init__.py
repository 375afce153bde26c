"""Names that fit a project: they come from a method's twins in other files."""
