"""The server's jobs: starting, resuming and following them."""
