"""Runs on Dask: the graph replicated on every host, or partitioned over the workers."""
