"""Built-in presets, and users' own files."""

import json
import shutil
from importlib.resources import files

import numpy as np
import pytest
from helpers import assert_same

import gputrack
from gputrack import GputrackError
from gputrack.engine.jobs.track import job_array
from gputrack.engine.request import make_plan
from gputrack.engine.runner import Threads
from gputrack.formats.preset_files import find_preset
from gputrack.presets import BUILT_IN, Preset, built_in
from gputrack.store.container.location import locate
from gputrack.trackers.choice import default_settings
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.methods import METHODS

PILOT = """\
# Globicéphales, côte nord
based_on = "orca"

[settings]
lfc_range = [500, 3000]
hop = 0.004

[report]
top_hz = 15000

[compare]
step = 0.02
"""


@pytest.fixture
def pilot(tmp_path):
    (tmp_path / "pilot.toml").write_text(PILOT, "utf-8")
    return tmp_path / "pilot.toml"


def test_every_file_is_listed():
    names = [path.name for path in files("gputrack.presets").iterdir()]
    assert {name[:-5] for name in names if name.endswith(".toml")} == set(BUILT_IN)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_copy_of_a_built_in_file_is_the_same_preset(name, tmp_path):
    copy = find_preset(shutil.copy(files("gputrack.presets") / f"{name}.toml", tmp_path))
    original = built_in(name)
    assert (copy.report, copy.compare) == (original.report, original.compare)
    for method in METHODS:
        assert default_settings(copy, method) == default_settings(original, method)
    stored = json.loads(json.dumps(copy.to_table()))
    assert Preset.from_table(copy.name, stored).to_table() == copy.to_table()


def test_the_orca_preset_is_what_the_networks_are_trained_with():
    assert default_settings(built_in("orca"), "dlft") == DlftSettings()


def test_a_file_changes_its_base_and_options_change_the_file(wav, pilot):
    own = gputrack.track(wav, preset=pilot, hop=0.003)
    assert own.preset == "pilot.toml"
    assert_same(own, gputrack.track(wav, lfc_range=(500, 3000), hop=0.003))


@pytest.mark.parametrize("name", ["f0_range", "lfc-range"])
def test_either_name_of_a_setting_replaces_the_base_s(tmp_path, name):
    (tmp_path / "p.toml").write_text(f'based_on = "bird"\n[settings]\n{name} = [900, 5000]')
    settings = default_settings(find_preset(tmp_path / "p.toml"), "dlft")
    assert (settings.lfc_range, settings.hop, settings.judge) == ((900, 5000), 0.0005, False)


def test_a_file_may_choose_another_method_or_stand_alone(wav, tmp_path):
    (tmp_path / "a.toml").write_text('based_on = "bird"\nmethod = "yin"\n[settings]\nhop = 0.01')
    (tmp_path / "b.toml").write_text('method = "peak"\ncomponents = ["f0"]')
    based = gputrack.track(wav, tmp_path / "a.toml")
    assert (based.method, based.hop, based.settings["f0_range"]) == ("yin", 0.01, [750, 10_000])
    assert gputrack.track(wav, tmp_path / "b.toml").components == ("f0",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(pilot, encoding):
    clean = find_preset(pilot)
    pilot.write_text(PILOT.replace("0.004", "0.004  # c'est très bref"), encoding, newline="\r\n")
    assert find_preset(pilot) == clean


def test_the_result_needs_no_file(cli, wav, pilot, out, tmp_path):
    cli("track", wav, "-o", out, "--preset", pilot)
    pilot.unlink()
    assert "pilot.toml" in cli("info", out)
    assert gputrack.open(out).report(tmp_path / "r").read_text().count(",15000.0]") >= 3
    same_frames = gputrack.track(wav, lfc_range=(500, 3000), hop=0.004)
    assert not np.allclose(gputrack.compare(out).distances, gputrack.compare(same_frames).distances)


def test_a_damaged_definition_is_noticed(cli, wav, pilot, out):
    cli("track", wav, "-o", out, "--preset", pilot)
    root = (out / "zarr.json").read_text()
    for whole, damaged in (("15000", "14000"), ("preset_definition", "preset_definitiom")):
        (out / "zarr.json").write_text(root.replace(whole, damaged))
        assert "damaged in its attributes" in cli.error("verify", out)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("0.004", "0.003", "hop 0.004, not 0.003"), ("15000", "9000", "as it was before a change")],
)
def test_an_edited_file_is_another_result(cli, wav, pilot, out, old, new, message):
    track = ["track", wav, "-o", out, "--preset", pilot]
    cli(*track)
    assert "nothing to do" in cli(*track)
    pilot.write_text(PILOT.replace(old, new), "utf-8")
    assert message in cli.error(*track)


def test_the_jobs_of_an_array_need_no_file(cli, wav, pilot, out):
    expected = gputrack.track(wav, pilot)
    job_array.begin(make_plan([wav], pilot), locate(out), Threads(), overwrite=False, tell=print)
    pilot.unlink()
    cli("track", wav, "-o", out, "--preset", pilot, "--part", "1/1")
    cli("track", wav, "-o", out, "--preset", pilot, "--finish")
    assert_same(gputrack.open(out), expected)


def test_a_pipeline_finds_the_file_beside_it(cli, wav, pilot):
    pipeline = pilot.with_name("season.toml")
    pipeline.write_text('preset = "pilot.toml"\n[[deployment]]\ninput = "demo.wav"')
    cli("run", pipeline)
    assert gputrack.open(wav.with_name("demo.contours.zarr")).hop == 0.004


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "say what it starts from"),
        ("based_on = orca", "line 1.* in `based_on = orca`; values are written as"),
        ('based_on = "orca"\n[settings]\nband = 9', r"try \[300, 20000\]"),
        ('based_on = "bird"\n[settings]\nthreshold = 1\nlfc_threshold = 2', "are one setting"),
        ('based_on = "orka"', "did you mean 'orca'"),
        ('base_on = "orca"', "did you mean 'based_on'"),
        ('based_on = "orca"\nhop = 0.002', r"hop belongs under \[settings\]"),
        (
            'based_on = "orca"\nmethod = "ridge"',
            'cannot trace lfc and hfc; try based_on = "whistle"',
        ),
        ('based_on = "orca"\ncomponents = ["song"]', "components must be"),
        ('based_on = "orca"\n[settings]\nhopp = 1', r"in \[settings\], .*did you mean 'hop'"),
        ('based_on = "orca"\n[settings]\nhop = 5', "hop must be from .* try 0.005"),
        ('based_on = "bird"\n[settings]\nf0_range = [5, 900]', "the bottom of f0_range"),
        ('based_on = "bird"\n[settings]\nanimals = 2', "animals is a setting of the preset orca"),
        ('based_on = "bird"\n[methods.yim]\nhop = 0.01', "did you mean 'yin'"),
        ('based_on = "bird"\n[methods]\nyin = 3', "must be a table"),
        ('based_on = "bird"\n[report]\nwindow = 16', r"in \[report\], window must be .* 0.016"),
        ('based_on = "bird"\n[compare]\nband = [900, 100]', r"in \[compare\], band must be"),
        ('based_on = "bird"\n[compare]\nstep = nan', "step must be a number"),
    ],
)
def test_a_fault_is_named_with_its_file(wav, tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(GputrackError, match=rf"mine\.toml: .*{message}"):
        gputrack.track(wav, preset=tmp_path / "mine.toml")


def test_a_file_that_is_missing_or_misnamed(cli, wav, pilot, out):
    assert "does not exist" in cli.error("track", wav, "-o", out, "--preset", "lost.toml")
    renamed = pilot.rename(pilot.with_name("pilot.toml.txt"))
    assert "must end in .toml" in cli.error("track", wav, "-o", out, "--preset", renamed)
