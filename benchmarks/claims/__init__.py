"""The test of each paper, on the nearest recordings that there are. `papers.py` runs them."""
