"""Whole pieces of work, each of which cuts itself into tasks: track, ingest, verify, train."""
