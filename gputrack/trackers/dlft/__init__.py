"""The DLFT tracker for uncut recordings: finds calls, and traces a low and a high voice in each.

It follows Shapiro and Wang (2009) in matching harmonic templates on a log-frequency axis.
docs/dlft.md says where it departs from them, and why. The stages, in order:

    settings    what users may set
    voices      the candidates, templates and costs of each search
    paths       spectra, and the searches that propose paths through them
    judge       the chance that each frame of each path is right
    pieces      the frames that pass, in stretches that surely belong to one animal
    pairs       pieces that might continue each other
    links       pieces joined into strands, each one voice of one call
    quality     which strands are real, and the chance that each needs no correction
    tracing     a strand's frames, and its true ends
    calls       strands paired into calls
    rules       what takes the place of all from `judge` on, where the judge is not used
    tracker     runs them
"""

from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.dlft.tracker import Dlft

__all__ = ["Dlft", "DlftSettings"]
