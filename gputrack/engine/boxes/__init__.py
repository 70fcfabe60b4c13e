"""Tracking only what a table of selections asks for."""
