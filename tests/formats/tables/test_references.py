"""Files of reference contours."""

import struct

import numpy as np
import pytest

from formats.tables.samples import FIRST, SAVINGS, SECOND
from gputrack.formats.tables.references import holds_boxes, read_reference

SAVINGS_OF_NUMBERS = SAVINGS | {"comma and space": lambda text: text.replace("\t", ", ").encode()}


@pytest.mark.parametrize("saving", SAVINGS_OF_NUMBERS)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{time:.3f}\t{f0:.1f}"),
        ("Zeit\tFrequenz\n", "{time:.3f}\t{f0:.1f}"),
        ("F0 (Hz)\tTime (s)\n", "{f0:.1f}\t{time:.3f}"),
        ("\ttime\tfreq\n", "{number}\t{time:.3f}\t{f0:.1f}"),
    ],
)
def test_a_reference_is_read_however_it_is_saved(saved, timeline, header, row, saving):
    rows = [row.format(number=n, time=0.5 + n / 20, f0=800 + 25 * n) for n in range(1, 12)]
    save = SAVINGS_OF_NUMBERS[saving]
    path = saved(save(header + "\n".join(rows)))
    assert not holds_boxes(path)
    [curve] = read_reference(path, timeline).curves
    np.testing.assert_allclose(curve.time, 0.5 + np.arange(1, 12) / 20)
    np.testing.assert_allclose(curve.f0, 800 + 25 * np.arange(1, 12))


def test_a_reference_is_placed_by_its_files(saved, timeline, notes):
    text = (
        "wav,contour,time,f0\n"
        f"{FIRST}.wav,1,1,500\n"
        f"{SECOND}.wav,1,1,600\n"
        f"{SECOND}.wav,1,#DIV/0!,600"
    )
    curves = read_reference(saved(text), timeline, notes=notes).curves
    assert [curve.time.tolist() for curve in curves] == [[1], [3601]]
    assert [curve.f0.tolist() for curve in curves] == [[500], [600]]
    assert "line 4" in notes[1]
    [curve] = read_reference(saved("1,600\n1.01,600", f"{SECOND}.f0.csv"), timeline).curves
    assert curve.time[0] == 3601


def test_a_silbido_file_may_have_every_optional_field(saved, timeline):
    version = 4
    every_field = 0b110_0111_1111
    header_bytes = 18
    header = b"silbido!" + struct.pack(">hh2xI", version, every_field, header_bytes)
    score_and_confidence = struct.pack(">dd", 0.5, 0.9)
    species_and_call = b"\0\4orca" + b"\0\2S1"  # each after its length
    graph_id = struct.pack(">q", 7)
    points = [(1.0, 5000.0), (1.5, 6000.0)]
    snr_phase_and_ridge = struct.pack(">ddB", 12.0, 0.3, 1)
    nodes = b"".join(struct.pack(">dd", time, hz) + snr_phase_and_ridge for time, hz in points)
    tonal = score_and_confidence + species_and_call + graph_id + struct.pack(">I", len(points))

    curves = read_reference(saved(header + 2 * (tonal + nodes), "t.bin"), timeline).curves

    assert len(curves) == 2
    for curve in curves:
        assert list(zip(curve.time, curve.f0, strict=True)) == points
