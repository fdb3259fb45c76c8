"""The pools that run tasks: local processes, or a Dask cluster."""
