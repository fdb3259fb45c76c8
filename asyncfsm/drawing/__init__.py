"""Draws patterns as SVG, for the live page, `asyncfsm draw` and notebooks alike."""
