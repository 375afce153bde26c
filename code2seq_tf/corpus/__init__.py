"""Finding, downloading, splitting and writing datasets."""
