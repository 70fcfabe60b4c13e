"""Which files of a folder are audio, and where each lies on the timeline.

`deployment.lay_out` does it all: `listing` finds the files, `clips` decides whether they continue
each other, and `placing` turns their clocks into places.
"""
