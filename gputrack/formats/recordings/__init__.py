"""From audio files and their clocks to one recording. Start at `inputs`."""
