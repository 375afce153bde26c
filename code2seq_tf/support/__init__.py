"""Storage, text, messages and process settings, which every other package uses."""
