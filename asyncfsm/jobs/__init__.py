"""The one pipeline from a query to its records, for every operation, locally and on a server."""
