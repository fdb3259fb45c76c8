"""The worker pool, the memory budget and fair sharing. It knows nothing of mining."""
