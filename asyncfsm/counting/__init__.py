"""Counts patterns without listing them, by decomposition (DecoMine)."""
