"""Each contour's level and bearing, from its own harmonics, whichever method traced it.

A *look* is a short piece of a contour's audio, resampled so that the pitch stands still. Each
harmonic then has a narrow *band* of the look's spectrum, however fast the call sweeps, and the
*flanks* beside that band show the noise. A *spot* is one harmonic in one look. It is *crowded* if
another contour has a harmonic there.

`looks`, `crowding`, `level`, `bearing` and `clipping` take arrays. `meter` reads the audio for
them in `pieces`, and `corrected` serves the contours that a person has changed.
"""
