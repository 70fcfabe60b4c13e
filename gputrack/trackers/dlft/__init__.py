"""The DLFT tracker for uncut recordings: finds calls, and traces a low and a high voice in each.

It follows Shapiro and Wang (2009) in matching harmonic templates on a log-frequency axis.
docs/dlft.md says where it departs from them, and why. The stages, in order:

    settings    what users may set
    voices      the candidates, templates and costs of each search
    paths       spectra, and the searches that propose paths through them
    judge       the chance that each frame of each path is right
    pieces      the frames that pass, in stretches that surely belong to one animal
    links       pieces joined into strands, each one voice of one call
    calls       strands that are real, paired into calls
    rules       what takes the place of the last four where the judge is not used
    tracker     runs them
"""

from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.dlft.tracker import Dlft

__all__ = ["Dlft", "DlftSettings"]
