"""A seeded soak of the server: `python -m bench.soak`."""
