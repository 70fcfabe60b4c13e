"""The method `ridge`, which is the `whistle` preset's own. docs/methods.md describes its stages."""

from gputrack.trackers.whistles.ridge.tracker import Ridge, RidgeSettings

__all__ = ["Ridge", "RidgeSettings"]
