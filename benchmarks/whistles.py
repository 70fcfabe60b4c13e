"""The `whistle` preset on scenes with known whistles, and on real recordings that hold none."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import soundfile
from common import make_scene, parser, print_table, scratch
from methods import measure, ours

WITHOUT_WHISTLES = ["clutter", "ship-noise", "pings", "orca-calls", "orca-continuous"]
LOWEST_RATE = 8000  # Hz; slower recordings hold next to nothing of the preset's range

whistles_in = partial(ours, preset="whistle")


def scenes(shared: Path, seeds: list[int]) -> Iterator[list[Any]]:
    for seed in seeds:
        with scratch() as folder:
            scores, _ = measure(shared, make_scene(shared, "whistles", folder, seed), whistles_in)
        yield [seed, *scores["whistle"].values()]


def recordings(shared: Path) -> Iterator[list[Any]]:
    for name in WITHOUT_WHISTLES:
        clips = map(soundfile.read, sorted((shared / "corpus" / name).glob("*.flac")))
        usable = [(samples, rate) for samples, rate in clips if rate >= LOWEST_RATE]
        seconds = sum(len(samples) / rate for samples, rate in usable)
        found = sum(len(whistles_in(*clip)) for clip in usable)
        yield [name, len(usable), round(seconds), found]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13, *range(41, 47)])
    arguments = options.parse_args()
    warnings.simplefilter("ignore")
    header = ["seed", "precision", "recall", "coverage", "fragmentation", "deviation Hz"]
    print_table(header, scenes(arguments.shared, arguments.seeds))
    print_table(["recordings", "files", "seconds", "whistles"], recordings(arguments.shared))


if __name__ == "__main__":
    main()
