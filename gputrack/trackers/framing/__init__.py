"""What the methods share: cutting audio into frames, spectra, peaks and voiced runs."""
