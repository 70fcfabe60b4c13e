"""The peer: Praat's autocorrelation tracker on both components of one file."""

import sys

import parselmouth
import soundfile
from scipy.signal import resample_poly

JOBS = [(24_000, 150, 3000), (48_000, 1000, 12_000)]  # sample rate, lowest and highest f0

with soundfile.SoundFile(sys.argv[1]) as file:
    for block in file.blocks(60 * file.samplerate, dtype="float32"):
        for rate, floor, ceiling in JOBS:
            sound = parselmouth.Sound(resample_poly(block, rate, file.samplerate), rate)
            sound.to_pitch_ac(time_step=0.005, pitch_floor=floor, pitch_ceiling=ceiling)
