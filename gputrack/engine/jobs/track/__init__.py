"""Tracking: to a store in one process or as a job array, or into memory."""
