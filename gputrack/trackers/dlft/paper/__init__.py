"""The tracker as published by Shapiro and Wang (2009): Table I's settings and Eq. 17.

docs/dlft.md lists the readings chosen where the paper is silent.

    table      the three settings of Table I, with their transforms and templates
    cutouts    the frames that are searched as one call
    tracker    the searches, and the choice between settings I and II
"""

from gputrack.trackers.dlft.paper.tracker import DlftPaper, PaperSettings

__all__ = ["DlftPaper", "PaperSettings"]
