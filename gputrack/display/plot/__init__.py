"""Contours over a spectrogram: `composing` decides what is shown, and `drawing` draws it."""
