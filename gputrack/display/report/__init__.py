"""The report: one static page, with a picture and a sound for each call."""
