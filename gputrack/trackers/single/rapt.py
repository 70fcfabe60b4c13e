"""RAPT (get_f0), through pysptk. It is made for speech, so higher voices are slowed for it."""

import pickle
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from gputrack.errors import GputrackError
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.single.base import FILTER_BYTES, EachVoice, Voice, VoiceSettings, band_passed

_SPEECH_TOP = 700.0  # Hz
_SPEECH_RATE = 16_000
_STEP = 80  # samples at that rate
_DELAY = 0.004  # seconds at that rate, from a frame's stated time to its middle
_DOWN = 8  # samples are resampled by a whole number over this
_SLOWED_BYTES = 48  # for each sample then, here and in the other process
_PROCESS_BYTES = 50_000_000  # that process itself
# Its C code keeps state between calls and ends the process on errors, so each call gets its own.
_CALL = """
import pickle, sys, types
sys.modules.setdefault("pkg_resources", types.ModuleType("pkg_resources"))  # pysptk imports it
from pysptk import rapt
samples, options = pickle.load(sys.stdin.buffer)
pickle.dump(rapt(samples, **options), sys.stdout.buffer)
"""


@dataclass(frozen=True)
class RaptSettings(VoiceSettings):
    threshold: float = 0.0  # minus its voice bias


class Rapt(EachVoice):
    def __init__(
        self, settings: RaptSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        if not find_spec("pysptk"):
            raise GputrackError("the method rapt needs pysptk; install gputrack's extra rapt")
        super().__init__(settings, sample_rate, components)

    def estimate_bytes(self, frames: int, samples: int, voice: Voice) -> int:
        slowed = samples * self._up(voice) // _DOWN
        return max(FILTER_BYTES * samples, _PROCESS_BYTES + _SLOWED_BYTES * slowed)

    def _up(self, voice: Voice) -> int:
        return int(np.ceil(_DOWN * _SPEECH_RATE * max(1, voice.high / _SPEECH_TOP) / self.rate))

    def estimate(self, clip: CellAudio, voice: Voice) -> tuple[np.ndarray, np.ndarray]:
        from scipy.signal import resample_poly

        samples = band_passed(clip, 0.9 * voice.low, clip.rate).samples
        up = self._up(voice)
        slowing = clip.rate * up / _DOWN / _SPEECH_RATE
        # It expects the range of 16-bit integers, and finds nothing in samples below 1.
        samples = resample_poly(samples * (2e4 / max(np.abs(samples).max(), 1e-20)), up, _DOWN)
        options = {
            "fs": _SPEECH_RATE,
            "hopsize": _STEP,
            "min": max(voice.low / slowing, 20),
            "max": voice.high / slowing,
            "voice_bias": -self.settings.threshold,
        }
        sent = pickle.dumps((samples.astype(np.float32), options))
        done = subprocess.run([sys.executable, "-c", _CALL], input=sent, capture_output=True)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise GputrackError(f"pysptk failed ({cause}); try a narrower range")
        found = pickle.loads(done.stdout)
        steps = np.rint((clip.centres * up / _DOWN - _DELAY * _SPEECH_RATE) / _STEP).astype(int)
        f0 = found[np.clip(steps, 0, len(found) - 1)] * slowing
        return f0, np.ones(len(f0))  # it has no measure of confidence
