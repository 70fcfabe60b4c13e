"""The sheet of types, on its own and in the report."""

import pytest
import soundfile
from helpers import glide, scene

import gputrack

RATE = 24_000
UP, DOWN, ODD = (600, 1100), (1500, 900), (330, 330)


@pytest.fixture
def tab(browser):
    page = browser.new_page()
    yield page
    page.close()


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sheet")
    for number, hz in enumerate([UP, UP, DOWN, DOWN]):
        clip = scene(1, RATE, [glide(0.2, 0.8, *hz)], number)
        soundfile.write(folder / f"<img src=x>{number}.wav", clip, RATE)
    return folder


@pytest.mark.slow
def test_names_stay_text_and_each_call_is_drawn(cli, clips, tmp_path, tab):
    cli("compare", clips, "-o", tmp_path / "m.csv", "--groups", "auto")
    tab.goto((tmp_path / "m.types.html").as_uri())
    assert tab.locator("[data-group]").count() == 2 and not tab.locator("img").count()
    assert "Typical: <img src=x>" in tab.inner_text("[data-group='1']")
    assert tab.locator(".typical.low").count() == tab.locator(".other.low").count() == 2
    assert tab.locator(".tree .branch").count() == 1


def test_only_a_sheet_of_gputrack_s_is_replaced(cli, clips, tmp_path):
    sheet = tmp_path / "m.types.html"
    words = ["compare", clips, "-o", tmp_path / "m.csv"]
    sheet.write_text("mine")
    assert "no sheet of types is written" in cli(*words, "--groups", 2)
    assert sheet.read_text() == "mine"

    sheet.unlink()
    cli(*words, "--groups", 2)
    (tmp_path / "m.groups.csv").unlink()
    cli(*words, "--groups", 1)
    assert "4 in 1 group," in sheet.read_text()
    with pytest.raises(gputrack.GputrackError, match="overwrite"):
        gputrack.compare(clips, groups=2).save_sheet(sheet)
    with pytest.raises(gputrack.GputrackError, match="no groups"):
        gputrack.compare(clips).save_sheet(tmp_path / "other.html")


@pytest.mark.slow
def test_a_group_in_the_report_lists_its_calls(tmp_path, tab, recwarn):
    sweeps = [UP, DOWN, UP, ODD, DOWN, UP]
    curves = [glide(second + 0.2, second + 0.8, *hz) for second, hz in enumerate(sweeps)]
    result = gputrack.track(scene(6, RATE, curves), RATE)
    tab.goto(result.report(tmp_path / "before").as_uri())
    assert "compare --groups auto" in tab.inner_text("#types")

    gputrack.compare(result, groups=2)
    gputrack.compare(result, groups="auto")
    assert not any("are gone" in str(warning.message) for warning in recwarn)
    assert list(result.to_dataframe("calls").group.fillna(0)) == [1, 2, 1, 0, 2, 1]
    tab.goto(result.report(tmp_path / "after").as_uri())
    assert "6 calls: 5 in 2 groups, and 1 ungrouped." in tab.inner_text("#types")
    tab.click("[data-group='2']")
    listed = tab.locator("[data-call]").evaluate_all("all => all.map(one => one.dataset.call)")
    assert sorted(listed) == ["2", "5"]
