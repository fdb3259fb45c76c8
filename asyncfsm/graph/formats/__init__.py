"""A reader for each format. Each fills a `Draft` from a `Source`."""
