"""Fitting a preset to a few examples of an animal's calls.

    sources       the examples in a table of boxes, a file of contours, or a review
    boxes         the fundamental of the call in a box, with `octaves` to say which harmonic it is
    scenes        the audio around the examples, in which presets are tried
    fainter       one more scene for each of a few examples
    recipes       the presets that may be tried
    merit         how well one does, on the examples and on whatever else is there
    fitting       the search for the best
    kept_aside    its score on examples that it has not seen
    preset_text   its file

`tuning` runs these in order.
"""
