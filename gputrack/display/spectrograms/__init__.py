"""Audio as pictures and sounds, for the plot, the report and the review alike.

renderer.py   a picture of any part of a recording
spectra.py    the power of windows of audio
floor.py      the noise by which that is divided
greys.py      from levels to greys, as the user's controls direct
sound.py      audio to play
thinning.py   audio at a lower rate
"""
