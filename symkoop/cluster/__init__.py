"""Dask: the connection to a scheduler, and one large solve spread over its workers."""
