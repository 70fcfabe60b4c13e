"""An overwrite that is killed at any point loses no result."""

import pytest
import soundfile
from helpers import assert_same, glide, scene

import gputrack
from gputrack.engine.jobs.track import tracking
from gputrack.store.container.location import LocalFolder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def stop_after(monkeypatch, owner, name, count):
    """Let that function work `count` times, and then fail as if the process were killed."""
    original = getattr(owner, name)
    calls = iter(range(count))

    def stopping(*arguments, **keywords):
        if next(calls, None) is None:
            raise OSError("killed")
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, name, stopping)


def test_a_killed_overwrite_keeps_the_old_result_and_resumes(cli, tmp_path, monkeypatch):
    audio = tmp_path / "a.wav"
    soundfile.write(audio, scene(62, 16_000, [glide(t, t + 1, 600, 900) for t in (5, 50)]), 16_000)
    output = tmp_path / "r.zarr"
    old = gputrack.track_files(audio, output, hop=0.01)
    words = "track", audio, "-o", output, "--overwrite", "--chunk", 20, "--workers", 1
    with monkeypatch.context() as patch:
        stop_after(patch, tracking, "complete_chunk", 2)
        cli.fails(*words)
    assert_same(gputrack.open(output), old)
    assert "UNFINISHED (2 of 4 chunks" in cli("info", output)
    assert "2 of 4 chunks were done already" in cli(*words)
    assert len(gputrack.open(output).calls) == 2


@pytest.mark.parametrize("moves", [0, 2, 5])
def test_a_kill_while_results_change_places_loses_neither(cli, stored, wav, monkeypatch, moves):
    words = "track", wav, "-o", stored, "--hop", 0.004
    with monkeypatch.context() as patch:
        stop_after(patch, LocalFolder, "move", moves)
        cli.fails(*words, "--overwrite")
    cli(*words)
    cli("verify", stored)
    result = gputrack.open(stored)
    assert result.hop == 0.004
    assert len(result.calls) == 4
