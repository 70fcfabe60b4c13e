"""The tests of the papers on birds, wavelets and cepstra, on what recordings there are."""

import warnings
from pathlib import Path

import numpy as np
import soundfile
from common import parser, print_table, scratch

import gputrack
from gputrack.analysis.scoring.evaluation import evaluate
from gputrack.analysis.scoring.lookup import ContourLookup
from gputrack.engine.jobs.training import train
from gputrack.formats.tables.references import read_reference
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.simulation.plain import sea_noise, sing, trill
from gputrack.simulation.synthesis import Curve
from gputrack.store.results.result import timeline_of

RNG = np.random.default_rng(0)


def noisy(samples: np.ndarray, snr: float) -> np.ndarray:
    return samples + RNG.standard_normal(len(samples)) * samples.std() * 10 ** (-snr / 20)


def wavelet(shared: Path) -> None:
    def pitch(*partials: float) -> np.ndarray:
        time = np.arange(4096) / 44_100
        return (
            gputrack.stream(44_100)
            .push(sum(np.sin(2 * np.pi * hz * time) for hz in partials))
            .f0[3:]
        )

    cents = np.concatenate([1200 * np.log2(pitch(hz) / hz) for hz in range(90, 1441)])
    error = np.sqrt(np.nanmean(cents**2))
    print(f"Sines: {error:.2f} cents RMS, {np.isnan(cents).mean():.2%} unvoiced\n")
    fundamentals = [90, 127, 180, 255, 360, 509, 720]
    first_wrong = [
        next(
            n
            for n in range(2, 99)
            if not np.mean(np.abs(pitch(n * hz, (n + 1) * hz) / hz - 1) < 0.05) > 0.5
        )
        for hz in fundamentals
    ]
    print_table(
        ["missing fundamental, Hz", *fundamentals],
        [["lower harmonic at the first error", *first_wrong]],
    )
    samples, rate = soundfile.read(shared / "corpus/voice/vocadito_1.flac")
    levels = [-10, 0, 10, 20, 30, 40, 50]
    clean, *others = (
        np.nan_to_num(gputrack.track(noisy(samples, snr), rate, "voice", method="wavelet").f0)
        for snr in (np.inf, *levels)
    )
    changed = [f"{100 * np.mean(np.abs(f0 - clean) > 0.05 * clean):.1f}" for f0 in others]
    print_table(["SNR, dB", *levels], [["frames changed by over 5%, %", *changed]])


def unmasked(mask: Path, snr: float, method: str, folder: Path) -> tuple[float, float]:
    """The RMS difference from the masked trace of the clean motif, and the share of it found."""
    audio, options = mask.with_suffix(".flac"), {"preset": "bird", "method": method}
    masked = gputrack.track_files(audio, folder / "r", selections=mask, overwrite=True, **options)
    samples, rate = soundfile.read(audio)
    free = gputrack.track(noisy(samples, snr), rate, **options)
    found = ContourLookup([ReferenceContour(c.time, c.f0) for c in free.contours], free.hop)
    ours, true = np.hstack([[found.at(c.time), c.f0] for c in masked.contours])
    return np.sqrt(np.mean((ours - true)[ours > 0] ** 2)), np.mean(ours > 0)


def birds(shared: Path, folder: Path) -> None:
    rows, levels = [], [np.inf, 10, 0, -5, -10]
    for method in ("dlft", "particle"):
        row = [method]
        for depth, snr in ((600, 20), (600, 5), (1200, 20)):
            samples, f0 = trill(depth, snr)
            result = gputrack.track(samples, 48_000, "bird", method=method)
            inside = np.abs(result.time - 0.5) < 0.19
            errors = result.f0[0, 0, inside] - f0[(result.time[inside] * 48_000).astype(int)]
            row.append(f"{np.sqrt(np.nanmean(errors**2)):.0f}")
        for snr in levels:
            motifs = sorted(shared.glob("corpus/starling/*.ebl"))
            errors, found = zip(*(unmasked(m, snr, method, folder) for m in motifs), strict=True)
            row.append(f"{np.nanmedian(errors):.0f} ({np.mean(found):.0%})")
        rows.append(row)
    trills = ["trill of 600 Hz, 20 dB", "600 Hz, 5 dB", "1,200 Hz, 20 dB"]
    print_table(
        ["RMS Hz", *trills, "masked against not: as recorded", *(f"{s} dB" for s in levels[1:])],
        rows,
    )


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


def cepstra(folder: Path) -> None:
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
    print_table(["synthetic dolphins", "strict", "within 1 lag", "within 2", "false alarm"], rows)


def main() -> None:
    shared = parser(__doc__).parse_args().shared
    warnings.simplefilter("ignore")
    with scratch() as folder:
        wavelet(shared)
        birds(shared, folder)
        cepstra(folder)


if __name__ == "__main__":
    main()
