"""A 20-hour, 96 kHz deployment in hourly files: ingested, tracked, and scored at both ends."""

import csv
import shutil
import sys
from pathlib import Path

import soundfile
from common import GPUTRACK, make_scene, parser, print_table, repeat_to_an_hour, run, score, scratch

HOURS, NEEDED_BYTES = 20, 16e9


def megabytes(folder: Path) -> str:
    return f"{sum(path.stat().st_size for path in folder.rglob('*') if path.is_file()) / 1e6:,.0f}"


def score_hour(shared: Path, scene: Path, result: Path, hour: int) -> list[object]:
    """Of the scene's first repeat in that hour, with its times counted from the hour's start."""
    table, start = scene.with_name(f"hour{hour}.csv"), 3600 * hour
    end = start + soundfile.info(scene).duration
    run(*GPUTRACK, "export", result, "-o", table, "--start", start, "--end", end)
    with table.open() as file:
        rows = [row | {"time_s": float(row["time_s"]) - start} for row in csv.DictReader(file)]
    with table.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    low = score(shared, scene, table)["lfc"]["all"]
    row = next(row for row in rows if row["time_s"] > 2)  # the scene's first call
    return [hour + 1, low["ger"], low["fe"], f"{row['time_s']:.6f}", row["utc"]]


def main() -> None:
    shared = parser(__doc__).parse_args().shared
    with scratch() as folder:
        if shutil.disk_usage(folder).free < NEEDED_BYTES:
            sys.exit(f"{folder} needs {NEEDED_BYTES / 1e9:.0f} GB free; set TMPDIR")
        scene = make_scene(shared, "orca", folder)
        hour = repeat_to_an_hour(scene, folder / "hour.wav")
        (tag := folder / "tag").mkdir()
        for number in range(HOURS):
            (tag / f"20240101_{number:02}0000Z.wav").hardlink_to(hour)
        archive, result, direct = (
            folder / f"{name}.zarr" for name in ("archive", "result", "direct")
        )
        run(*GPUTRACK, "track", scene, "-o", folder / "warm.zarr")
        rows = []
        for name, words, store in [
            ("ingest", ["ingest", tag, "-o", archive], archive),
            ("track the archive", ["track", archive, "-o", result], result),
            ("track the files", ["track", tag, "-o", direct], direct),
            ("verify the archive", ["verify", archive], None),
            ("export to Raven", ["export", result, "-o", folder / "all.selections.txt"], None),
        ]:
            cost = run(*GPUTRACK, *words)
            speed, size = f"{3600 * HOURS / cost.wall:,.0f}", megabytes(store) if store else ""
            rows.append([name, f"{cost.wall:.1f}", speed, f"{cost.megabytes:.0f}", size])
        print(f"The files hold {megabytes(tag)} MB.\n")
        print_table(["job", "wall s", "times real time", "peak MB", "store MB"], rows)
        print_table(
            ["hour", "gross error %", "fine error %", "first call, s into the hour", "its UTC"],
            [score_hour(shared, scene, result, number) for number in (0, HOURS - 1)],
        )


if __name__ == "__main__":
    main()
