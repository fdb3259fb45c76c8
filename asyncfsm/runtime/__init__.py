"""Runs jobs on a pool of workers, within a memory bound. It knows nothing of mining."""
