"""The whole of training: scenes, then each network on the work of those before it."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from gputrack.learning import fitting, lessons
from gputrack.learning.examples import make_example
from gputrack.trackers.dlft.judging.model import Model

_SCENES_A_TASK = 16


class Effort(NamedTuple):
    """The defaults are those of the shipped weights."""

    scenes: int = 4200
    steps: int = 22_000  # of the network for frames
    link_epochs: float = 7
    strand_epochs: float = 20


def train(seed: int, effort: Effort, say: Callable[[str], None]) -> Model:
    seeds = [(seed, number) for number in range(effort.scenes)]
    with ProcessPoolExecutor(None, get_context("spawn"), threadpool_limits, (1,)) as pool:
        each = partial(pool.map, chunksize=_SCENES_A_TASK)
        examples = [example for example in each(make_example, seeds) if len(example.owner)]
        points = sum(len(example.owner) for example in examples)
        say(f"simulated {effort.scenes:,} scenes, with {points:,} points on their paths")

        frames, loss = fitting.fit_frames(examples, effort.steps, seed)
        say(f"frames: loss {loss:.3f}")

        cuts = each(partial(lessons.cut, network=frames), examples)
        pieced = [
            lessons.Pieced(example, verdicts, pieces)
            for example, (verdicts, pieces) in zip(examples, cuts, strict=True)
            if len(pieces.members)
        ]
        links, loss = fitting.fit_table(
            list(each(lessons.link_lesson, pieced)), effort.link_epochs, seed
        )
        say(f"links: loss {loss:.3f}")

        strand_lessons = list(each(partial(lessons.strand_lesson, network=links), pieced))
        strands, loss = fitting.fit_table(strand_lessons, effort.strand_epochs, seed)
        say(f"strands: loss {loss:.3f}")
    return Model(frames, links, strands)
