"""The method `particle`: the particle filter of Meliza, Keen and Rubenstein (2013)."""

from gputrack.trackers.single.particle.tracker import Particle, ParticleSettings

__all__ = ["Particle", "ParticleSettings"]
