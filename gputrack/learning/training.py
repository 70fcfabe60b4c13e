"""The whole of training: scenes, then each network on the work of those before it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from gputrack.learning.examples import Example, make_example
from gputrack.learning.fitting import fit_frames, fit_table
from gputrack.learning.lessons import CutExample, judge_and_cut, link_lesson, strand_lesson
from gputrack.trackers.dlft.judging.model import DlftModel, Network

_SCENES_AT_ONCE = 16  # that are sent to a worker

_Item = TypeVar("_Item")
_Output = TypeVar("_Output")


class Effort(NamedTuple):
    """How much to train. The defaults are those of the shipped weights."""

    scenes: int = 4200  # all are held in memory
    steps: int = 22_000  # updates of the network for frames
    link_epochs: float = 7  # how often each pair of pieces is seen, on average
    strand_epochs: float = 20  # the same for each strand


def train(seed: int, effort: Effort, say: Callable[[str], None]) -> DlftModel:
    """Train all three networks, with a worker process for each core.

    Parameters
    ----------
    seed
        Decides the scenes, the first weights and the order of learning.
    effort
        How much to train.
    say
        Is given a line of progress after each stage.
    """
    with _start_workers() as pool:
        examples = _simulate(pool, seed, effort.scenes)
        points = sum(example.point_count for example in examples)
        say(f"simulated {effort.scenes:,} scenes, with {points:,} points on their paths")

        frames = fit_frames(examples, effort.steps, seed)
        say(f"frames: loss {frames.loss:.3f}")

        cut_examples = _cut(pool, examples, frames.network)
        links = fit_table(_map(pool, link_lesson, cut_examples), effort.link_epochs, seed)
        say(f"links: loss {links.loss:.3f}")

        lesson_of = partial(strand_lesson, network=links.network)
        strands = fit_table(_map(pool, lesson_of, cut_examples), effort.strand_epochs, seed)
        say(f"strands: loss {strands.loss:.3f}")
    return DlftModel(frames.network, links.network, strands.network)


def _start_workers() -> ProcessPoolExecutor:
    """A process for each core, each held to one thread."""
    return ProcessPoolExecutor(
        mp_context=get_context("spawn"), initializer=threadpool_limits, initargs=(1,)
    )


def _map(
    pool: ProcessPoolExecutor, function: Callable[[_Item], _Output], items: Sequence[_Item]
) -> list[_Output]:
    return list(pool.map(function, items, chunksize=_SCENES_AT_ONCE))


def _simulate(pool: ProcessPoolExecutor, seed: int, scenes: int) -> list[Example]:
    """The examples in which the searches found anything."""
    seeds = [(seed, number) for number in range(scenes)]
    return [example for example in _map(pool, make_example, seeds) if example.point_count]


def _cut(pool: ProcessPoolExecutor, examples: list[Example], network: Network) -> list[CutExample]:
    """The examples in which the network for frames passes anything, with their pieces."""
    cuttings = _map(pool, partial(judge_and_cut, network=network), examples)
    return [
        CutExample(example, cutting.verdicts, cutting.pieces)
        for example, cutting in zip(examples, cuttings, strict=True)
        if cutting.pieces.total
    ]
