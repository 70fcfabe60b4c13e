"""Killer whale calls as they leave the animal, before the water and the noise.

A voice is a shape (`shapes`) with a timbre (`timbres`). The calls of `natural` also swell and are
rough, as `voices` makes them. Those of `ruled` are as clean as a signal generator's.
"""
