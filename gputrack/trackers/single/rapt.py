"""RAPT (get_f0), through pysptk. It is made for speech, so higher voices are slowed for it."""

import pickle
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from math import ceil

import numpy as np

from gputrack.errors import GputrackError
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.single.band_pass import FILTER_BYTES, band_passed
from gputrack.trackers.single.base import EachVoice, VoiceEstimate, VoiceRange, VoiceSettings

# What RAPT is given, and told. These are all in slowed time.
_SPEECH_RATE = 16_000  # Hz
_SPEECH_BOTTOM = 20  # Hz; the lowest f0 that it is asked for
_SPEECH_TOP = 700.0  # Hz; a voice is slowed until its highest f0 is no more than this
_SPEECH_HOP = 80  # samples
_DELAY = 0.004  # seconds from the stated time of one of its frames to that frame's middle

_DOWN = 8  # audio is slowed by resampling it by a whole number over this
_LOUDEST = 2e4  # RAPT expects the range of 16-bit integers, and finds nothing in samples below 1
_SILENCE = 1e-20  # audio is scaled as if its loudest sample were at least this

_SLOWED_BYTES = 48  # for each slowed sample, here and in the child process
_PROCESS_BYTES = 50_000_000  # for the child process itself

_CHILD_PROGRAM = """
import pickle, sys, types
sys.modules.setdefault("pkg_resources", types.ModuleType("pkg_resources"))  # pysptk imports it
from pysptk import rapt
samples, options = pickle.load(sys.stdin.buffer)
pickle.dump(rapt(samples, **options), sys.stdout.buffer)
"""


@dataclass(frozen=True)
class RaptSettings(VoiceSettings):
    """The settings of `rapt`, beyond those of `VoiceSettings`.

    Attributes
    ----------
    threshold
        RAPT's voice bias with its sign reversed, without unit. Raising it voices fewer frames.
    """

    threshold: float = 0.0


class Rapt(EachVoice):
    """The method `rapt`. It has no measure of confidence, and gives 1 for every voiced frame."""

    def __init__(
        self, settings: RaptSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        if not find_spec("pysptk"):
            raise GputrackError("the method rapt needs pysptk; install gputrack's extra rapt")
        super().__init__(settings, sample_rate, components)

    def estimate(self, audio: CellAudio, voice: VoiceRange) -> VoiceEstimate:
        from scipy.signal import resample_poly  # slow to import, and few methods need it

        samples = band_passed(audio, voice, top_hz=audio.rate).samples
        gain = _LOUDEST / max(np.abs(samples).max(), _SILENCE)
        up = self._upsampling(voice)
        samples = resample_poly(samples * gain, up, _DOWN)
        slowing = audio.rate * up / _DOWN / _SPEECH_RATE
        slowed_f0 = _run_rapt(
            samples,
            low_hz=max(voice.low / slowing, _SPEECH_BOTTOM),
            high_hz=voice.high / slowing,
            voice_bias=-self.settings.threshold,
        )

        # Each of our frames takes the f0 of the nearest of RAPT's.
        slowed_centres = audio.centres * up / _DOWN
        nearest = np.rint((slowed_centres - _DELAY * _SPEECH_RATE) / _SPEECH_HOP).astype(int)
        f0 = slowed_f0[np.clip(nearest, 0, len(slowed_f0) - 1)] * slowing
        return VoiceEstimate(f0, confidence=np.ones(len(f0)))

    def estimate_bytes(self, frames: int, samples: int, voice: VoiceRange) -> int:
        slowed_samples = samples * self._upsampling(voice) // _DOWN
        return max(FILTER_BYTES * samples, _PROCESS_BYTES + _SLOWED_BYTES * slowed_samples)

    def _upsampling(self, voice: VoiceRange) -> int:
        """How many samples `_DOWN` samples must become, to bring the voice down to speech."""
        least_slowing = max(1, voice.high / _SPEECH_TOP)
        return ceil(_DOWN * _SPEECH_RATE * least_slowing / self.rate)


def _run_rapt(samples: np.ndarray, low_hz: float, high_hz: float, voice_bias: float) -> np.ndarray:
    """The f0 in Hz, or 0, of every `_SPEECH_HOP` samples.

    RAPT's C code keeps state between calls and ends the process on an error, so each call is made
    in a process of its own.
    """
    options = {
        "fs": _SPEECH_RATE,
        "hopsize": _SPEECH_HOP,
        "min": low_hz,
        "max": high_hz,
        "voice_bias": voice_bias,
    }
    request = pickle.dumps((samples.astype(np.float32), options))
    command = [sys.executable, "-c", _CHILD_PROGRAM]
    child = subprocess.run(command, input=request, capture_output=True)
    if child.returncode:
        last_line = child.stderr.decode(errors="replace").strip().split("\n")[-1]
        raise GputrackError(f"pysptk failed ({last_line}); try a narrower range")
    return pickle.loads(child.stdout)
