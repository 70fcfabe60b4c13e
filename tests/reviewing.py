"""Reviewing without the page."""

import numpy as np
import pandas
from helpers import four_calls, glide

import gputrack
from gputrack.analysis.correcting.desk import Desk
from gputrack.formats.recordings.inputs import recording_of
from gputrack.store.container.location import locate
from gputrack.store.results.opening import open_result

# The fixture `reviewable` has these calls. The tracker is told to drop the last, as too short.
CURVES = [*four_calls(), glide(8.6, 8.8, 900, 1200)]
SWEEP, _, STEP, _, BUZZ, TRILL, _, MISSED = CURVES
TRACKING = ["--min-duration", 0.4]
BOX = (1, 8.55, 8.85, 800, 1350)  # around the missed call


class Reviewer:
    """Has a method for each action, which sees all that has been saved."""

    def __init__(self, path):
        self.path = path
        result = open_result(locate(path))
        self.desk = Desk(result, recording_of(result))

    def __getattr__(self, name):
        def act(*arguments):
            with self.desk.looking():
                seen = self.desk.history.journal.latest
            return self.desk.act(name, lambda actions: getattr(actions, name)(*arguments), seen)

        return act

    def contour(self, call, component="lfc"):
        """Its number."""
        with self.desk.looking() as calls:
            return next(one.number for one in calls.contours(call) if one.component == component)


def statuses(path, **options):
    return {call.id: call.status for call in gputrack.open(path, **options).calls}


def exported(cli, path, *options):
    table = path.with_name("exported.csv")
    cli("export", path, "-o", table, "--overwrite", *options)
    return pandas.read_csv(table, keep_default_na=False)


def voice(frames, call, component="lfc"):
    return frames[(frames.call == call) & (frames.component == component)]


def follows(frames, curve, slack=0.04):
    """Whether exported frames run along a curve from its start to its end."""
    errors = np.abs(frames.f0_hz / np.interp(frames.time_s, curve.time, curve.f0) - 1)
    ends = np.array([frames.time_s.min(), frames.time_s.max()])
    return (errors < 0.03).mean() > 0.9 and np.abs(ends - curve.time[[0, -1]]).max() < slack
