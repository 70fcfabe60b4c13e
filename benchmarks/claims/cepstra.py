"""Halkias and Ellis's comparison with YIN and RAPT, by cross-validation."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from common import print_table

import gputrack
from gputrack.analysis.scoring.evaluation import evaluate
from gputrack.engine.jobs.training import train
from gputrack.formats.tables.references import read_reference
from gputrack.simulation.plain import sea_noise, sing
from gputrack.simulation.synthesis import Curve
from gputrack.store.results.result import timeline_of

from .sounds import CutCall, call_types, cut_calls, gross_error, percent, pitches

FOLDS = 5
HOP = 0.005
LAG_RATE = 22_050  # Hz: that of the slowest clip, and so of every model


def cross_validated(folds: list[list[CutCall]], as_published: bool, folder: Path) -> np.ndarray:
    """`pitches` of each fold, by a model of the others."""
    model = folder / "model.npz"
    found = []
    for tested in folds:
        pairs = [(call.audio, call.labels) for fold in folds if fold is not tested for call in fold]
        train(pairs, model, HOP, overwrite=True, as_published=as_published)
        found.append(pitches(tested, method="cepstrum-hmm", model=model))
    return np.hstack(found)


def scores(found: np.ndarray, true: np.ndarray) -> list[str]:
    with np.errstate(divide="ignore"):
        lags_off = np.abs(np.rint(LAG_RATE / found) - np.rint(LAG_RATE / true))
    within = [percent(lags_off <= lags) for lags in (0, 1, 2)]
    return [*within, gross_error(found, true), percent(found == 0)]


def real_rows(shared: Path, folder: Path) -> Iterator[list[Any]]:
    calls = cut_calls(shared)
    types = call_types(calls)
    by_type = [
        [call for call in calls if call.call_type in types[fold::FOLDS]] for fold in range(FOLDS)
    ]
    by_clip = [calls[fold::FOLDS] for fold in range(FOLDS)]
    for tested_on, folds in (("other types", by_type), ("other clips", by_clip)):
        for name, as_published in (("cepstrum-hmm", False), ("as published", True)):
            yield [f"{name}, {tested_on}", *scores(*cross_validated(folds, as_published, folder))]
    for method in ("yin", "rapt"):
        yield [method, *scores(*pitches(calls, method=method))]


def synthetic_dolphins(path: Path, seed: int) -> tuple[Path, Path]:
    """Twenty whistles and twenty burst pulses in the paper's ranges, at about its 10 dB."""
    samples, rng, rows = (
        sea_noise(40, 44_100, seed),
        np.random.default_rng(seed),
        ["contour,time_s,f0_hz"],
    )
    for number in range(40):
        kind, span, level = (("lfc", (440, 740), 0.03), ("hfc", (2200, 11_000), 0.06))[number % 2]
        song = Curve(
            kind, number + np.array([0.2, 0.45, 0.7]), np.exp(rng.uniform(*np.log(span), 3))
        )
        sing(song, 44_100, samples, level)
        rows += [
            f"{number},{t:.3f},{np.interp(t, *song[1:]):.1f}"
            for t in number + np.arange(0.2, 0.7, 0.005)
        ]
    soundfile.write(path, samples, 44_100)
    path.with_suffix(".csv").write_text("\n".join(rows))
    return path, path.with_suffix(".csv")


def print_synthetic(folder: Path) -> None:
    folds = [synthetic_dolphins(folder / f"fold{seed}.wav", seed) for seed in range(5)]
    rates: dict[str, list[list[float]]] = {"cepstrum-hmm": [], "yin": [], "rapt": []}
    for audio, contours in folds:
        train(
            [fold for fold in folds if fold[0] != audio],
            model := folder / "m.npz",
            0.005,
            overwrite=True,
        )
        for method, own in rates.items():
            settings = (
                {"model": model}
                if method == "cepstrum-hmm"
                else {"f0_range": (400, 11_500), "hop": 0.005}
            )
            result = gputrack.track(*soundfile.read(audio), "bird", method=method, **settings)
            scores = evaluate(result, read_reference(contours, timeline_of(result)))["f0"]
            own.append(
                [
                    scores[key]
                    for key in ("lag_strict", "lag_within_1", "lag_within_2", "voicing_false_alarm")
                ]
            )
    rows = ([name, *np.mean(own, axis=0).round(1)] for name, own in rates.items())
    print_table(["made-up dolphins, %", "strict", "within 1 lag", "within 2", "false alarm"], rows)


def measure(shared: Path, folder: Path) -> None:
    header = ["killer whales, %", "strict", "within 1 lag", "within 2", "gross error", "unvoiced"]
    print_table(header, real_rows(shared, folder))
    print_synthetic(folder)
