"""Accuracy on scenes with known contours, through the commands that users run."""

from pathlib import Path
from statistics import mean
from typing import Any

from common import GPUTRACK, make_scene, parser, print_table, run, score, scratch


def measure(shared: Path, scene: Path, method: str) -> dict[str, Any]:
    result, table = scene.with_name("result.zarr"), scene.with_name("contours.csv")
    run(*GPUTRACK, "track", scene, "-o", result, "--method", method, "--overwrite")
    run(*GPUTRACK, "export", result, "-o", table, "--overwrite")
    return score(shared, scene, table)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, nargs="+", default=[2, 3, 4])
    options.add_argument("--methods", nargs="+", default=["dlft", "dlft-paper"])
    arguments = options.parse_args()
    errors, counts = [], []
    with scratch() as folder:
        for kind in ("orca", "biphonic", "noise"):
            scenes = [make_scene(arguments.shared, kind, folder, seed) for seed in arguments.seeds]
            for method in arguments.methods:
                scores = [measure(arguments.shared, scene, method) for scene in scenes]
                for voice in (voice for voice in ("lfc", "hfc") if voice in scores[0]):
                    gross = [
                        f"{mean(s[voice][snr]['ger'] for s in scores):.1f}"
                        if snr in scores[0][voice]
                        else ""
                        for snr in ("all", "25", "15", "5", "-5")
                    ]
                    fine = f"{mean(s[voice]['all']['fe'] for s in scores):.2f}"
                    errors.append([kind, voice, method, *gross, fine])
                false, phantom = (
                    ", ".join(str(s[key]) for s in scores if key in s)
                    for key in ("false_contours", "phantom_hfc")
                )
                counts.append([kind, method, false, phantom])
    bands = ["25 dB", "15 dB", "5 dB", "-5 dB"]
    print_table(["scene", "voice", "method", "gross error %", *bands, "fine error %"], errors)
    print_table(["scene", "method", "false contours, by seed", "phantom hfc %, by seed"], counts)


if __name__ == "__main__":
    main()
