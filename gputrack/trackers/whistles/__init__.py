"""Trackers that hold several whistles at once."""
