"""The pattern value, its id and its text."""
