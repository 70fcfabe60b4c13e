"""Cuts work into tasks on a fixed grid, and runs them with Dask."""
