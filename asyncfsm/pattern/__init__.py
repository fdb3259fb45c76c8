"""Patterns as values: a `Shape` is concrete, and a `Template` is what a user writes."""
