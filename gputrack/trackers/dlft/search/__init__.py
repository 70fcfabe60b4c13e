"""Spectra, harmonic templates, and the searches that propose paths through them."""
