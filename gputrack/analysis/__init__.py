"""Scoring contours against references, and comparing calls."""
