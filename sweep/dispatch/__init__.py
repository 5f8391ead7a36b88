"""Hands block numbers to dask, and puts what comes back in memory or in a store."""
