"""The simulator, and training on it."""

import subprocess
import sys

import numpy as np
import pytest

import gputrack
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.learning.examples import make_example
from gputrack.simulation.scenes import RATE, random_scene
from gputrack.trackers.dlft.judging.judge import Verdict, judge
from gputrack.trackers.dlft.judging.model import SHIPPED, DlftModel, chance, shipped_model

UNSEEN = 9999  # a seed that the shipped weights were not trained on


def test_a_scene_depends_only_on_its_seed():
    one, same, other = (random_scene(seed, "clip") for seed in (1, 1, 2))
    np.testing.assert_array_equal(one.samples, same.samples)
    assert len(one.samples) != len(other.samples)


def test_a_scene_s_truth_is_what_sounds():
    right = []
    for number in range(6):
        scene = random_scene((UNSEEN, number), "generated")
        result = gputrack.track(scene.samples, RATE, judge=False)
        low_curves = [curve for call in scene.calls for curve in call if curve.component == "lfc"]
        for curve in low_curves:
            f0 = np.interp(curve.time, result.time, result.f0[0, 0])
            right.append(np.abs(f0 / curve.f0 - 1) < 0.02)
    assert np.concatenate(right).mean() > 0.8


@pytest.mark.slow
def test_a_frame_s_confidence_is_the_chance_that_it_is_right():
    said = []
    right = []
    for number in range(30):
        example = make_example((UNSEEN, number))
        verdicts = judge(CpuKernels(), example.for_kernels(), shipped_model().frames).verdicts
        said.append(chance(verdicts[:, Verdict.LOW]))
        right.append(example.answers[:, Verdict.LOW])
    said = np.concatenate(said)
    right = np.concatenate(right)

    for low, high in [(0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1)]:
        band = (said >= low) & (said <= high)
        assert right[band].mean() == pytest.approx(said[band].mean(), abs=0.07)
    assert np.mean((said > 0.5) == right) > 0.93


def test_the_weights_are_small():
    assert SHIPPED.stat().st_size < 1_000_000


@pytest.mark.slow
def test_an_exported_network_computes_what_was_trained():
    torch = pytest.importorskip("torch", reason="install the extra train")
    from gputrack.learning.networks import FrameNetwork

    described = make_example((UNSEEN, 0)).for_kernels()
    cues = described.cues
    room = described.points.room
    network = FrameNetwork(cues)
    expected = network(torch.from_numpy(cues), torch.from_numpy(room)).detach().numpy()
    found = CpuKernels().infer(cues, network.export(), len(Verdict), room)
    np.testing.assert_allclose(found, expected, atol=2e-3)


@pytest.mark.slow
def test_training_is_seeded_and_overwrites_nothing(tmp_path):
    pytest.importorskip("torch", reason="install the extra train")

    def train(name):
        command = [sys.executable, "-m", "gputrack.learning", tmp_path / name]
        options = ["--scenes", "20", "--steps", "60"]
        return subprocess.run([*command, *options], capture_output=True, text=True)

    assert train("a.npz").returncode == train("b.npz").returncode == 0
    one = DlftModel.load(tmp_path / "a.npz")
    other = DlftModel.load(tmp_path / "b.npz")
    for ours, theirs, shipped in zip(one, other, shipped_model(), strict=True):
        assert [layer.weights.shape for layer in ours] == [layer.weights.shape for layer in shipped]
        np.testing.assert_array_equal(ours[-1].weights, theirs[-1].weights)
    assert "exists" in train("a.npz").stderr
