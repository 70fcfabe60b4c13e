"""The commands pass on what a user says of a table: its columns, units and code page."""

import json

import soundfile
from helpers import glide, scene

RATE = 16_000


def test_the_commands_take_the_answers(cli, saved, tmp_path):
    audio = tmp_path / "a.wav"
    curves = [glide(start, start + 0.6, 800, 1100) for start in (0.5, 2.5)]
    soundfile.write(audio, scene(4, RATE, curves), RATE)
    table = saved("с;по;вид\n400;1200;свист\n2400;3200;крик".encode("cp1251"))  # noqa: RUF001
    answers = ["--column", "start=1:ms", "--column", "end=2:ms", "--encoding", "cp1251"]

    result = tmp_path / "r.zarr"
    said = cli("track", audio, "-o", result, "--selections", table, *answers)
    assert "label from 'вид'; times count from the start of the recording" in said

    box_scores = json.loads(cli("evaluate", result, table, "--json", *answers))
    assert box_scores["calls"]["recall"] == 100

    frames = saved("\n".join(f"{0.5 + n / 20:.3f}, {800 + 25 * n}" for n in range(1, 12)), "f.csv")
    frame_scores = json.loads(cli("evaluate", result, frames, "--json"))
    assert frame_scores["lfc"]["frames"] == 11

    exported = tmp_path / "s.csv"
    cli("export", result, "-o", exported, "--format", "selections")
    assert "2 selection(s)" in cli("track", audio, "-o", tmp_path / "b", "--selections", exported)

    labels = saved("call,x\n1,свист\n2,крик\n9,крик".encode("cp1251"), "l.csv")
    label_options = ["--labels", labels, "--encoding", "cp1251"]
    said = cli("compare", result, "-o", tmp_path / "m.csv", *label_options)
    assert "nothing is called call 9" in said
    assert "свист" in (tmp_path / "m.groups.csv").read_text()
